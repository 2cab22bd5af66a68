"""The files that a folder stands for, less those that tools leave beside sequences."""

import os
import re
import stat
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fmindex._runtime.errors import InputError

from .alphabet import ANY_CASE_LETTERS, GAP_MARKS, seems_dna
from .fasta import without_comments
from .source import END_MARKS, text_blocks, unpacked

_HEAD_SIZE = 4096  # bytes of a file, past its comments, by which its form is judged
_PLAIN = re.compile(rb"(?:\d+\s)?([^$]*?)[$\s]*(?:%s)?[\x1a\s]*" % b"|".join(END_MARKS))
_NUMBERS = re.compile(rb"[<>]?\d+(\t|[\d ]*$)")  # a table of features or clusters, or qualities


class Listed(NamedTuple):
    path: str
    name: str  # the path within the folder, with `/`


class _Form(NamedTuple):
    has_records: bool  # it is FASTA or FASTQ
    letters: bytes  # the first ones; none if the file holds no sequence


def files_under(folder: str, is_left_out: Callable[[os.DirEntry[str]], bool]) -> list[Listed]:
    """List the files in the byte order of their paths, less hidden ones and pipes."""
    return sorted(_walk(folder, "", (), is_left_out), key=lambda file: os.fsencode(file.name))


def _walk(
    folder: str,
    prefix: str,
    above: tuple[str, ...],
    is_left_out: Callable[[os.DirEntry[str]], bool],
) -> Iterator[Listed]:
    if (real := os.path.realpath(folder)) in above:  # links are followed, but not in a ring
        return
    with os.scandir(folder) as listing:
        entries = [entry for entry in listing if not (_is_hidden(entry) or is_left_out(entry))]
    for entry in entries:
        if entry.is_dir():
            yield from _walk(entry.path, f"{prefix}{entry.name}/", (*above, real), is_left_out)
        elif entry.is_file() or stat.S_ISREG(entry.stat().st_mode):  # a broken link raises
            yield Listed(entry.path, prefix + entry.name)


def _is_hidden(entry: os.DirEntry[str]) -> bool:
    if sys.platform == "win32" and entry.stat().st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN:
        return True
    return entry.name.startswith(".")


def strays(files: list[Listed]) -> set[Listed]:
    """Find the files beside FASTA or FASTQ that are neither, nor plain texts of their alphabet."""
    forms = {file: _form_of(file.path) for file in files}
    with_records = [form.letters for form in forms.values() if form.has_records]
    others = {file: form.letters for file, form in forms.items() if not form.has_records}
    if not (with_records and others):
        return set()
    alphabets = {seems_dna(letters) for letters in with_records if letters} or {True, False}
    return {file for file, letters in others.items() if not _fits(letters, alphabets)}


def _fits(letters: bytes, alphabets: set[bool]) -> bool:
    """Whether a plain text may belong with files that are DNA (True), or are not (False)."""
    if not letters:
        return False
    if seems_dna(letters):
        return True
    is_prose = b" " in letters.strip() and not (letters.isupper() or letters.islower())
    return False in alphabets and not is_prose


def _form_of(path: str) -> _Form:
    try:
        head, has_comments = _head(path)
    except InputError:  # it may well be FASTA, so it is left to its reader to refuse
        return _Form(True, b"")
    header, _, rest = head.partition(b"\n")
    line = rest.lstrip().partition(b"\n")[0]
    if header.startswith(b">") and not _NUMBERS.match(line):
        return _Form(True, b"" if line.startswith(b">") else rest.partition(b">")[0])
    if header.startswith(b"@") and not has_comments and (_is_sequence(line) or line[:1] in b"+"):
        return _Form(True, line.lstrip(b"+"))
    plain = _PLAIN.fullmatch(head)
    is_plain = plain and not has_comments and _is_sequence(plain[1])
    return _Form(False, plain[1] if plain and is_plain else b"")


def _head(path: str) -> tuple[bytes, bool]:
    """The start of a file's text, and whether comments stand before it."""
    first = head = b""

    def noting_the_first() -> Iterator[bytes]:
        nonlocal first
        for block in text_blocks(unpacked(path, any_format=True, size=_HEAD_SIZE)):
            first = first or block.lstrip()[:1]
            yield block

    for block in without_comments(noting_the_first()):
        head = (head + block).lstrip()
        if len(head) >= _HEAD_SIZE:
            break
    return head, first != head[:1]


def _is_sequence(text: bytes) -> bool:
    return bool(text.strip()) and not text.translate(None, ANY_CASE_LETTERS + GAP_MARKS + b" \t\n")
