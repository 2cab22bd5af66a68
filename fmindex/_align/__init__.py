"""Aligning sequencing reads: seeds, scores, a choice, SAM. `docs/align.md` gives the method."""
