"""These are the ways to keep a segment. Each is built, stored and loaded in its own file.

`layout` is the default layout and `compact` the other. They choose among the rest:

- the BWT with its Occ: `blocks`, `wide_blocks`, `run_blocks`, and `wavelet` for larger alphabets;
- the samples of the suffix array: `samples` and `thin_samples`.
"""
