"""`--field` reads JSON Lines, in which each line is an object with a string under one key."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from fmindex._runtime.errors import InputError

from .source import LineChunks, without_byte_order_mark

MAX_DEPTH = 200  # of objects and lists within each other; Python's parser recurses

_compact = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False).encode
_parse = json.JSONDecoder().raw_decode


class Documents(NamedTuple):
    lines: list[int]
    texts: list[bytes]  # in UTF-8
    others: list[bytes]  # each one's other keys as compact JSON; empty if it has none


def read_documents(raw: Iterator[bytes], file: str, field: str) -> Iterator[Documents]:
    """Yield the documents of a file's unpacked bytes, some at a time."""
    number = 0
    key = json.dumps(field).encode() + b":"
    for _, chunk in LineChunks(without_byte_order_mark(raw), file):
        some = Documents([], [], [])
        for line in chunk.splitlines():
            number += 1
            if line := line.strip():
                try:
                    text, others = _document(line, field, may_repeat=line.count(key) > 1)
                except InputError as error:
                    raise InputError(f"{file}, line {number}: {error}") from None
                some.lines.append(number)
                # Half of a surrogate pair is no UTF-8, but real corpora hold some.
                some.texts.append(text.encode(errors="surrogatepass"))
                some.others.append(others.encode(errors="surrogatepass"))
        yield some


def _document(line: bytes, field: str, may_repeat: bool) -> tuple[str, str]:
    """Give the string of a line, and its other keys."""
    too_deep = f"nested deeper than the limit of {MAX_DEPTH} levels; flatten it"
    try:
        found, end = _parse(text := line.decode())
    except UnicodeDecodeError:
        raise InputError("this is not UTF-8; save the file as UTF-8") from None
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError as error:
        fault = str(error).replace("line 1 ", "")
        raise InputError(f"no JSON object ({fault}); give one a line") from None
    if type(found) is not dict or end < len(text):
        raise InputError("not one JSON object; give one a line")
    if type(found.get(field)) is not str:
        keys = ", ".join(repr(key[:40]) for key, each in [*found.items()][:20] if type(each) is str)
        raise InputError(f"no string under the key {field!r}; it has some under: {keys or 'none'}")
    if may_repeat and [key for key, _ in json.loads(text, object_pairs_hook=list)].count(field) > 1:
        raise InputError(f"the key {field!r} stands twice; remove one")
    string = found.pop(field)
    if not found:
        return string, ""
    if len(text) - len(string) > MAX_DEPTH and _depth(found) > MAX_DEPTH:
        raise InputError(too_deep)
    return string, _compact(found)


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [each for each in level if type(each) in (dict, list)]:
        depth += 1
        level = [v for each in level for v in (each.values() if type(each) is dict else each)]
    return depth
