"""Each folder here is one feature, with the command that offers it."""
