"""python build_index.py TEXT... INDEX_DIR: the same as `fmindex build`.

The algorithm is in fmindex/_core/build.py: split the text into overlapping segments, and for each
let `build_segment` make SA, BWT, C, Occ every 32 rows and the samples of SA.
docs/how-it-works.md explains each, and follows the way from here to there.
"""

import sys

from fmindex._cli import main

if __name__ == "__main__":
    sys.exit(main(["build", *sys.argv[1:]]))
