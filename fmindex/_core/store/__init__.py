"""The index on disk. `docs/index-format.md` describes every byte."""
