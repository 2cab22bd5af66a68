"""The library: the functions and classes that `import fmindex` gives."""
