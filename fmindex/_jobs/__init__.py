"""Both faces, the command line and the library, share these jobs, which choose the features."""
