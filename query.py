"""python query.py INDEX_DIR PATTERNS: the same as `fmindex query`.

The algorithm is `find` in fmindex/_core/search.py: for each mapped segment, search backward and
locate; then merge the hits. `backward_search` and `locate` are in fmindex/_core/segment.py.
docs/how-it-works.md explains each, and follows the way from here to there.
"""

import sys

from fmindex._cli import main

if __name__ == "__main__":
    sys.exit(main(["query", *sys.argv[1:]]))
