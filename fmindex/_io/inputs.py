"""What a build reads: the files that it is given and those in folders, or strings in memory."""

import os
import re
import stat
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from fmindex._core.plan import BuildOptions
from fmindex._core.store.manifest import FILE_NAME, MANIFEST
from fmindex._runtime.errors import InputError, OptionError
from fmindex._runtime.report import Report, counted
from fmindex._runtime.threads import Pool

from .folders import Listed, files_under, strays
from .given import encoded, is_string
from .source import BLOCK_SIZE, name_fault, source_name, unpacked
from .text_files import TextFile, TextFiles, lone_text

_ENDINGS = re.compile(
    rb"(?<=[^/])(\.(fa|fasta|fna|faa|fq|fastq))?(\.(gz|bgz|bz2|xz|zst|zstd))?\Z", re.IGNORECASE
)
_ESCAPED = re.compile(rb"[\x00-\x20%\x7f]")
_NAMED = 5  # skipped files that the warning names


def text_files(
    paths: Sequence[str], index: Path, options: BuildOptions, report: Report
) -> list[TextFile]:
    """List the files of a build in the order of their records."""
    if not paths or paths.count("-") > 1:
        raise OptionError("give one text or more; standard input, -, can be read only once")
    try:
        found = _listed(paths, index, options, report)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read: {error.strerror}") from error
    is_lone = [file.path for file in found] == list(paths) and len(paths) == 1
    files = [_text_file(file, options)._replace(is_lone=is_lone) for file in found]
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
    paths: Sequence[str], index: Path, options: BuildOptions, report: Report
) -> list[Listed]:
    found: list[Listed] = []
    skipped: list[str] = []
    for path in paths:
        if path == "-" or not stat.S_ISDIR(os.stat(path).st_mode):
            found.append(Listed(path, "stdin" if path == "-" else os.path.basename(path)))
            continue
        within = files_under(path, lambda entry: _is_of_an_index(entry, index))
        if not within and not (len(paths) > 1 and _is_same_folder(path, index)):
            raise InputError(f"{path}: this folder holds no file to read; give one that does")
        within = [file for file in within if _is_chosen(file, options.only)]
        others = set() if options.alphabet == "bytes" else strays(within)
        found += [file for file in within if file not in others]
        skipped += [file.path for file in within if file in others]
    if not found:
        cause = "no file's name matches" if options.only else "no file to read; none matches"
        raise InputError(f"{paths[0]}: {cause} {' or '.join(options.only or '*')}; change --only")
    if skipped:
        names = ", ".join(skipped[:_NAMED]) + (", ..." if skipped[_NAMED:] else "")
        report.warn(
            f"skipped {counted(len(skipped), 'file')} with no sequence like those of the FASTA or "
            f"FASTQ in the folder: {names}; a file that is given by its name is never skipped"
        )
    return found


def _is_chosen(file: Listed, globs: Sequence[str]) -> bool:
    """Whether the file's name matches a glob. One with a slash is for the path in the folder."""
    name = file.name.rpartition("/")[2]
    return not globs or any(fnmatchcase(file.name if "/" in g else name, g) for g in globs)


def _is_of_an_index(entry: os.DirEntry[str], index: Path) -> bool:
    if entry.name == MANIFEST:
        return any(map(FILE_NAME.fullmatch, os.listdir(os.path.dirname(entry.path))))
    if entry.is_dir():
        return _is_same_folder(entry.path, index)
    return bool(FILE_NAME.fullmatch(entry.name))


def _is_same_folder(path: str, index: Path) -> bool:
    return os.path.isdir(index) and os.path.samefile(path, index)


def _text_file(file: Listed, options: BuildOptions) -> TextFile:
    """The file is not opened until its turn comes."""
    blocks = unpacked(file.path, any_format=options.alphabet == "bytes")
    return TextFile(source_name(file.path), _label(file.name), blocks, is_lone=False)


def _told_apart(files: list[Listed]) -> list[bytes]:
    """Give files of one label as many parent folders as tell them apart."""
    paths = [Path(os.path.abspath(file.path)).parts[1:] for file in files]
    depths = range(files[0].name.count("/") + 1, max(map(len, paths)) + 1)
    choices = [[_label("/".join(path[-depth:])) for path in paths] for depth in depths]
    return max(choices, key=lambda labels: len(set(labels)))  # the first that tells most apart


def _share_a_record_name(files: list[Listed], options: BuildOptions) -> bool:
    """Whether their one label would give two records one name. A pipe cannot be looked into."""
    if options.alphabet == "bytes":
        return True
    hashes = [np.empty(0, np.int64)]
    for file in (each for each in files if os.path.isfile(each.path)):
        reader = TextFiles([_text_file(file, options)], "file")
        for _, headers in reader.pieces(Pool(0)):
            if options.names != "file" and not reader.is_plain(0):  # the label is in no name
                break
            hashes.append(np.fromiter(map(hash, headers.names), np.int64))
            if reader.is_plain(0):
                break
    return len(np.unique(joined := np.concatenate(hashes))) < len(joined)


def seems_an_input(index: Path, paths: Sequence[str]) -> bool:
    """As in `fmindex build genomes/*`, with the index's folder forgotten."""
    folders = [path for path in paths if os.path.isdir(path)]
    if not folders or not os.path.isdir(index) or os.path.exists(index / MANIFEST):
        return False
    is_read = any(index.resolve().is_relative_to(os.path.realpath(path)) for path in folders)
    return not is_read and any(index.glob("[!.]*"))


def given_text(text: bytes) -> list[TextFile]:
    return lone_text(_blocks(text), "the text")


def given_records(records: Mapping[Any, Any], any_bytes: bool) -> list[TextFile]:
    """Each value is a plain file, whose label is its key."""
    files = []
    for key, value in records.items():
        what = f"the record {key!r}"
        if not (isinstance(key, str | bytes) and key and is_string(value)):
            raise InputError(f"{what}: give each name as a str, not empty, and a string of letters")
        label, letters = encoded(key, what, True), encoded(value, what, any_bytes)
        if fault := name_fault([label]):
            raise InputError(f"{what}: {fault[1]}")
        if not any_bytes and letters.lstrip().startswith((b">", b"@", b";", b"#")):
            raise InputError(f"{what}: starts with a header or a comment; give its letters alone")
        files.append(TextFile(what, label, _blocks(letters), is_lone=False, may_be_empty=True))
    if not files:
        raise InputError("the mapping holds no record, so there is nothing to index")
    return files


def _blocks(text: bytes) -> Iterator[bytes]:
    return (text[start : start + BLOCK_SIZE] for start in range(0, len(text), BLOCK_SIZE))


def _label(name: str) -> bytes:
    label = _ENDINGS.sub(b"", os.fsencode(name), count=1)
    return _ESCAPED.sub(lambda found: b"%%%02X" % found[0][0], label)
