"""This package aligns reads by seed and extend. Start at `aligner.py`, or at `docs/align.md`."""
