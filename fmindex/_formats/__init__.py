"""Readers of texts, patterns and reads, and writers of hits. All of them stream."""
