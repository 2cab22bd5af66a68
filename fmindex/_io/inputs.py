"""A build reads the files that it is given and those in folders, or else strings in memory.

A folder stands for the files under it, less the *strays* that tools leave beside sequences, such as
a `.fai`. Each file gets a *label*, its name less the usual endings, by which its records can be
named.
"""

import os
import re
import stat
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from fmindex._runtime.arrays import Strings
from fmindex._runtime.errors import InputError, OptionError, option
from fmindex._runtime.files import is_same_file
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool

from . import source
from .alphabet import ANY_CASE_LETTERS, GAP_MARKS, seems_dna
from .fasta import COMMENT_MARKS, without_comments
from .given import encoded, is_string
from .source import END_MARKS, NUMBERED_LINE
from .text_files import TextFile, TextFiles, lone_text

_ENDINGS = re.compile(
    rb"(?<=[^/])(\.(fa|fasta|fna|faa|fq|fastq))?(\.(gz|bgz|bz2|xz|zst|zstd))?\Z", re.IGNORECASE
)
_ESCAPED = re.compile(rb"[\x00-\x20%\x7f]")
_LOOKED_AT = 1000  # files in the index's folder, for one that is a text
_SKIPPED_NAMED = 5  # skipped files that the warning names
_HEAD_SIZE = 4096  # bytes of a file, past its comments, by which its form is judged
_PLAIN = re.compile(rb"(?:\d+\s)?([^$]*?)[$\s]*(?:%s)?[\x1a\s]*" % b"|".join(END_MARKS))
_NUMBERS = re.compile(rb"[<>]?\d+(\t|[\d ]*$)")  # a table of features or clusters, or qualities

IsIndexFile = Callable[[source.FilePath], bool]


class Reading(Protocol):
    """These options of a build bear on which files it reads, and on how it names their records."""

    alphabet: str | None
    names: str
    only: Sequence[str]


class Listed(NamedTuple):
    """This file was given by its name, or found in a folder."""

    path: str
    name: str  # the path within the folder, with `/`


def text_files(
    paths: Sequence[str], index: Path, is_ours: IsIndexFile, options: Reading, report: Report
) -> list[TextFile]:
    """List the files of a build in the order of their records."""
    if not paths or paths.count("-") > 1:
        raise OptionError("give one text or more; standard input, -, can be read only once")
    try:
        _refuse_a_text_as_index(index, paths, is_ours, options.alphabet == "bytes")
        found = _listed(paths, index, is_ours, options, report)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read: {error.strerror}") from error
    is_lone = [file.path for file in found] == list(paths) and len(paths) == 1
    files = [_text_file(file, options, is_lone) for file in found]
    namesakes = defaultdict(list)
    for number, file in enumerate(files):
        namesakes[file.label].append(number)
    for numbers in (each for each in namesakes.values() if len(each) > 1):
        group = [found[number] for number in numbers]
        clash = _share_a_record_name(group, options)
        for number, long_label in zip(numbers, _told_apart(group), strict=True):
            label = long_label if clash else files[number].label
            files[number] = files[number]._replace(label=label, long_label=long_label)
    return files


def _listed(
    paths: Sequence[str], index: Path, is_ours: IsIndexFile, options: Reading, report: Report
) -> list[Listed]:
    """Put the files of each folder in its place, and warn of the strays that are skipped."""
    found: list[Listed] = []
    skipped: list[str] = []
    for path in paths:
        if path == "-" or not stat.S_ISDIR(os.stat(path).st_mode):
            found.append(Listed(path, "stdin" if path == "-" else os.path.basename(path)))
            continue
        within = sorted(_walk(path, index, is_ours), key=lambda file: os.fsencode(file.name))
        if not within and not (len(paths) > 1 and is_same_file(path, index)):
            raise InputError(f"{path}: this folder holds no file to read; give one that does")
        within = [file for file in within if _is_chosen(file, options.only)]
        others = set() if options.alphabet == "bytes" else _strays(within)
        found += [file for file in within if file not in others]
        skipped += [file.path for file in within if file in others]
    if not found:
        cause = "no file's name matches" if options.only else "no file to read; none matches"
        globs = " or ".join(options.only or "*")
        raise InputError(f"{paths[0]}: {cause} {globs}; change {option('only', None)}")
    if skipped:
        names = ", ".join(skipped[:_SKIPPED_NAMED]) + (", ..." if skipped[_SKIPPED_NAMED:] else "")
        report.warn(
            f"skipped {counted(len(skipped), 'file')} with no sequence like those of the FASTA or "
            f"FASTQ in the folder: {names}; a file that is given by its name is never skipped"
        )
    return found


def _is_chosen(file: Listed, globs: Sequence[str]) -> bool:
    """Tell whether the name matches a glob. One with a slash is for the path in the folder."""
    name = file.name.rpartition("/")[2]
    return not globs or any(fnmatchcase(file.name if "/" in g else name, g) for g in globs)


def _text_file(file: Listed, options: Reading, is_lone: bool = False) -> TextFile:
    """Describe a file to the reader, which does not open it until its turn comes."""
    chunks = source.unpacked(file.path, any_format=options.alphabet == "bytes")
    return TextFile(source.source_name(file.path), _label(file.name), chunks, is_lone, not is_lone)


def _told_apart(files: list[Listed]) -> list[bytes]:
    """Give files of one label as many parent folders as tell them apart."""
    paths = [Path(os.path.abspath(file.path)).parts[1:] for file in files]
    depths = range(files[0].name.count("/") + 1, max(map(len, paths)) + 1)
    choices = [[_label("/".join(path[-depth:])) for path in paths] for depth in depths]
    return max(choices, key=lambda labels: len(set(labels)))  # the first that tells most apart


def _share_a_record_name(files: list[Listed], options: Reading) -> bool:
    """Tell whether one label for these files gives two records one name. Pipes are not read."""
    if options.alphabet == "bytes":
        return True
    hashes = [np.empty(0, np.int64)]
    for file in (each for each in files if os.path.isfile(each.path)):
        reader = TextFiles([_text_file(file, options)], "file")
        for _, headers in reader.pieces(Pool(0)):
            if options.names != "file" and not reader.is_plain[0]:  # the label is in no name
                break
            hashes.append(np.fromiter(map(hash, headers.names.tolist()), np.int64))
            if reader.is_plain[0]:
                break
    return len(np.unique(joined := np.concatenate(hashes))) < len(joined)


def _refuse_a_text_as_index(
    index: Path, paths: Sequence[str], is_ours: IsIndexFile, any_bytes: bool
) -> None:
    """Refuse an index's folder that was likely meant as a text, as in `fmindex build genomes/*`."""
    if not os.path.isdir(index) or any(map(is_ours, index.glob("*.json"))):
        return
    folder, texts = index.resolve(), [Path(os.path.realpath(path)) for path in paths]
    if any(folder.is_relative_to(text) or text.is_relative_to(folder) for text in texts):
        return  # it is read, or was chosen for lying beside its text
    is_one_file = len(texts) == 1 and not texts[0].is_dir()
    for file in islice(_walk(str(index), index, is_ours), _LOOKED_AT):
        form = _glimpse(file.path)
        if form.has_records or (not is_one_file and (any_bytes or form.letters)):
            raise InputError(
                f"{index}: the last name is the index's folder, but this one holds {file.name}, "
                f"as a text would; name a new folder last, such as {index / 'idx'}"
            )


def given_text(text: bytes) -> list[TextFile]:
    """Present a string in memory as the only file of a build."""
    return lone_text(_chunks(text), "the text")


def given_records(records: Mapping[Any, Any], any_bytes: bool) -> list[TextFile]:
    """Present each value of a mapping as a file with no header, whose label is its key."""
    files = []
    for key, value in records.items():
        what = f"the record {key!r}"
        if not (isinstance(key, str | bytes) and key and is_string(value)):
            raise InputError(f"{what}: give each name as a str, not empty, and a string of letters")
        label = encoded(key, what, True)
        letters = encoded(value, what, any_bytes)
        source.check_names(Strings.of([label]), [what])
        if not any_bytes and letters.lstrip().startswith((b">", b"@", b";", b"#")):
            raise InputError(f"{what}: starts with a header or a comment; give its letters alone")
        files.append(TextFile(what, label, _chunks(letters)))
    if not files:
        raise InputError("no record was given, so there is nothing to index")
    return files


def _chunks(text: bytes) -> Iterator[bytes]:
    return (text[at : at + source.CHUNK_SIZE] for at in range(0, len(text), source.CHUNK_SIZE))


def _label(name: str) -> bytes:
    """Cut endings such as `.fa.gz` off a file's name, and escape blanks and controls as `%20`."""
    label = _ENDINGS.sub(b"", os.fsencode(name), count=1)
    return _ESCAPED.sub(lambda found: b"%%%02X" % found[0][0], label)


class _Glimpse(NamedTuple):
    """The start of a file shows this of its form."""

    has_records: bool  # it is FASTA or FASTQ
    letters: bytes  # the first ones; none if the file holds no sequence


def _walk(
    folder: str, index: Path, is_ours: IsIndexFile, prefix: str = "", above: tuple[str, ...] = ()
) -> Iterator[Listed]:
    """Yield the files under a folder, less hidden ones, pipes, and those of any index."""
    if (real := os.path.realpath(folder)) in above:  # links are followed, but not in a ring
        return
    with os.scandir(folder) as listing:
        entries = [entry for entry in listing if not (_is_hidden(entry) or is_ours(entry.path))]
    for entry in entries:
        if entry.is_dir() and not is_same_file(entry.path, index):
            yield from _walk(entry.path, index, is_ours, f"{prefix}{entry.name}/", (*above, real))
        elif entry.is_file() or stat.S_ISREG(entry.stat().st_mode):  # a broken link raises
            yield Listed(entry.path, prefix + entry.name)


def _is_hidden(entry: os.DirEntry[str]) -> bool:
    if sys.platform == "win32" and entry.stat().st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN:
        return True
    return entry.name.startswith(".")


def _strays(files: list[Listed]) -> set[Listed]:
    """Find the files beside FASTA or FASTQ that are neither, nor plain texts of their alphabet."""
    forms = {file: _glimpse(file.path) for file in files}
    with_records = [form.letters for form in forms.values() if form.has_records]
    others = {file: form.letters for file, form in forms.items() if not form.has_records}
    if not (with_records and others):
        return set()
    alphabets = {seems_dna(letters) for letters in with_records if letters} or {True, False}
    return {file for file, letters in others.items() if not _fits_alphabets(letters, alphabets)}


def _fits_alphabets(letters: bytes, alphabets: set[bool]) -> bool:
    """Tell whether a plain text may belong with files that are DNA (True), or are not (False)."""
    is_prose = b" " in letters.strip() and not (letters.isupper() or letters.islower())
    return bool(letters) and (seems_dna(letters) or (False in alphabets and not is_prose))


def _glimpse(path: str) -> _Glimpse:
    """Judge a file's form by its start."""
    try:
        raw = source.unpacked(path, any_format=True, size=_HEAD_SIZE)
        text = source.text_chunks(chain([first := next(raw, b"")], raw))
        start = next(filter(None, map(bytes.lstrip, text)), b"")
        has_comments = start.startswith(COMMENT_MARKS)
        text = dropwhile(lambda chunk: not chunk.strip(), without_comments(chain([start], text)))
        head = source.head_of(text, _HEAD_SIZE).lstrip()
    except InputError:  # it may well be FASTA, so it is left to its reader to refuse
        return _Glimpse(True, b"")
    if _is_foreign(path, first, head):  # its reader will refuse it, and name --only
        return _Glimpse(True, b"")
    header, _, rest = head.partition(b"\n")
    line = rest.lstrip().partition(b"\n")[0]
    if header.startswith(b">") and not _NUMBERS.match(line):
        return _Glimpse(True, b"" if line.startswith(b">") else rest.partition(b">")[0])
    if header.startswith(b"@") and not has_comments and (_is_sequence(line) or line[:1] in b"+"):
        return _Glimpse(True, line.lstrip(b"+"))
    plain = not has_comments and _PLAIN.fullmatch(head)
    return _Glimpse(False, plain[1] if plain and _is_sequence(plain[1]) else b"")


def _is_foreign(path: str, first_bytes: bytes, head: bytes) -> bool:
    """Tell whether a file may hold sequences in a format that we do not read.

    An archive is not looked into. Picard's `.dict` starts as SAM does, and holds no read.
    """
    kind, _ = source.other_format(first_bytes) or ("", "")
    if kind:
        return not ("archive" in kind or "spreadsheet" in kind or path.endswith(".dict"))
    lines = head.removeprefix(b"ORIGIN").split(b"\n")[1:-1]
    return len(lines) > 1 and all(NUMBERED_LINE.match(line) for line in lines[:-1])


def _is_sequence(text: bytes) -> bool:
    return bool(text.strip()) and not text.translate(None, ANY_CASE_LETTERS + GAP_MARKS + b" \t\n")
