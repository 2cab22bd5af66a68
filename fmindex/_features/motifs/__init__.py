"""`--same` and `--ignore-case`: letters that match each other."""
