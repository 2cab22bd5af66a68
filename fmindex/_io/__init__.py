"""Readers of texts and patterns as people save them, and writers of results."""
