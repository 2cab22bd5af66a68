"""python query.py INDEX_DIR PATTERNS: the same as `fmindex query`."""

import sys

from fmindex._cli import main

if __name__ == "__main__":
    sys.exit(main(["query", *sys.argv[1:]]))
