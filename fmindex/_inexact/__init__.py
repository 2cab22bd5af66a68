"""Search with mismatches, edits and IUPAC codes. `docs/inexact.md` gives the method."""
