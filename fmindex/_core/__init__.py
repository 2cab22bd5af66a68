"""The FM-index: `build.py` makes it, `segment.py` is what it holds, and `search.py` searches it."""
