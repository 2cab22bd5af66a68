"""The definitions behind an FM-index, each in a few plain lines.

A text ends in `$`, which sorts before every letter and occurs nowhere else. A *row* is a
place in the sorted list of suffixes. The real index holds the same arrays, only packed.
"""

from collections import Counter
from itertools import accumulate, groupby

from fmindex._runtime.errors import InputError


def suffix_array(text: str) -> list[int]:
    """The start of each suffix, in sorted order.

    That is `sorted(range(n), key=lambda i: text[i:])`, which copies n² letters. So rank the
    suffixes by 1 letter, then by 2, 4, 8: two ranks of one round make the key of the next.

    >>> suffix_array("banana$")
    [6, 5, 3, 1, 0, 4, 2]
    """
    _require_end_marker(text[-1:], text)
    ranks, width = [_order(letter) for letter in text], 1
    while len(set(ranks)) < len(text):
        keys = list(zip(ranks, ranks[width:] + [-1] * width, strict=False))
        rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        ranks, width = [rank_of[key] for key in keys], 2 * width
    return sorted(range(len(text)), key=ranks.__getitem__)


def bwt(text: str) -> str:
    """The letter before each sorted suffix: the last column of the sorted rotations.

    >>> bwt("banana$")
    'annb$aa'
    """
    return "".join(text[start - 1] for start in suffix_array(text))


def c_array(bwt: str) -> dict[str, int]:
    """For each letter, how many letters are smaller: the first row that begins with it.

    >>> c_array("annb$aa")
    {'$': 0, 'a': 1, 'b': 4, 'n': 5}
    """
    counts = Counter(bwt)
    letters = sorted(counts, key=_order)
    firsts = accumulate((counts[letter] for letter in letters), initial=0)
    return dict(zip(letters, firsts, strict=False))


def occ(bwt: str) -> dict[str, list[int]]:
    """`occ(bwt)[letter][row]` is how often the letter occurs in `bwt[:row]`.

    >>> occ("annb$aa")["a"]
    [0, 1, 1, 1, 1, 1, 2, 3]
    """
    return {
        letter: list(accumulate((other == letter for other in bwt), initial=0))
        for letter in c_array(bwt)
    }


def lf(bwt: str) -> list[int]:
    """For each row, the row of the suffix that starts one letter earlier.

    >>> lf("annb$aa")
    [1, 5, 6, 4, 0, 2, 3]
    """
    first, seen = c_array(bwt), occ(bwt)
    return [first[letter] + seen[letter][row] for row, letter in enumerate(bwt)]


def psi(bwt: str) -> list[int]:
    """For each row, the row of the suffix that starts one letter later: the inverse of LF.

    It ascends within each first letter, which is what a compressed suffix array exploits.

    >>> psi("annb$aa")
    [4, 0, 5, 6, 3, 1, 2]
    """
    return sorted(range(len(bwt)), key=lambda row: _order(bwt[row]))


def inverse_bwt(bwt: str) -> str:
    """Spell the text from its end: row 0 is `$`, and LF steps to the letter before.

    >>> inverse_bwt("annb$aa")
    'banana$'
    """
    _require_end_marker("$", bwt)
    earlier, row, letters = lf(bwt), 0, ["$"]
    while bwt[row] != "$":
        letters.append(bwt[row])
        row = earlier[row]
    if len(letters) < len(bwt):
        raise InputError("this is not the BWT of any text")
    return "".join(reversed(letters))


def run_lengths(bwt: str) -> list[tuple[str, int]]:
    """Each run of one letter. A repetitive text's BWT has few, and so compresses well.

    >>> run_lengths("annb$aa")
    [('a', 1), ('n', 2), ('b', 1), ('$', 1), ('a', 2)]
    """
    return [(letter, len(list(run))) for letter, run in groupby(bwt)]


def count(bwt: str, pattern: str) -> int:
    """Backward search: rows `low` to `high` begin with an ever longer end of the pattern.

    Occ is counted on the spot here. With the table `occ(bwt)`, each step takes O(1).

    >>> count("annb$aa", "ana")
    2
    """
    first, low, high = c_array(bwt), 0, len(bwt)
    for letter in reversed(pattern):
        if letter not in first or low == high:
            return 0
        low = first[letter] + bwt.count(letter, 0, low)
        high = first[letter] + bwt.count(letter, 0, high)
    return high - low


def _order(letter: str) -> int:
    return 0 if letter == "$" else 1 + ord(letter)


def _require_end_marker(last: str, letters: str) -> None:
    if last != "$" or letters.count("$") != 1:
        raise InputError("a text must end in '$', and a text or a BWT must hold just one")
