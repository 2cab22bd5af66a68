"""Search with mismatches, edits and IUPAC codes. `approximate.py` has the outline."""
