"""python build_index.py TEXT INDEX_DIR: the same as `fmindex build`."""

import sys

from fmindex._cli import main

if __name__ == "__main__":
    sys.exit(main(["build", *sys.argv[1:]]))
