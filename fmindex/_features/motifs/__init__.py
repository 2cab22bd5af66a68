"""`--motif`, `--same` and `--ignore-case`: each searches for a row of letter sets."""
