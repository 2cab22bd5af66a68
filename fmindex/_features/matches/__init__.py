"""Maximal matches: which parts of a pattern occur?"""
