"""These are the ways to keep a segment. Each is built, stored and loaded in its own file.

`protocols` says what each must do, and `layout` chooses among them:

- the BWT with its Occ: `blocks`, `wide_blocks`, `run_blocks`, and `wavelet` for larger alphabets;
- the samples of the suffix array: `samples` and `thin_samples`.

`compact` reads the text out of an index that stores none.
"""
