"""`fmindex explain` shows how the textbook's index of a short text finds a pattern."""
