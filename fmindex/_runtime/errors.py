"""The errors that bad input, bad options or a bad index can cause."""

import errno
import operator
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import product
from typing import Any

_WRITE_REMEDIES = {
    **dict.fromkeys([errno.ENOSPC, errno.EDQUOT], "; free some space there, and run this again"),
    **dict.fromkeys([errno.EACCES, errno.EROFS], "; choose a place that you may write to"),
    **dict.fromkeys([errno.ENOENT, errno.ENOTDIR], "; choose a place in a folder that exists"),
    errno.EISDIR: "; name a file",
    errno.EFBIG: "; raise `ulimit -f`, or choose another disk",
    errno.EMFILE: "; raise `ulimit -n`",
}


class FMIndexError(Exception):
    """This is the base of every error that fmindex raises on purpose."""


class InputError(FMIndexError, ValueError):
    """A text, pattern, read, region or VCF cannot be used."""


class WrongPatternType(InputError, TypeError):
    """What was given as a pattern is no string."""


class OptionError(FMIndexError, ValueError):
    """An option has a value that makes no sense, alone or with another."""


class BadIndexError(FMIndexError):
    """An index is missing, damaged, foreign or of a newer format."""


class MissingError(BadIndexError):
    """A file or folder of an index is not there; on a network, perhaps not yet."""


for _public in FMIndexError, InputError, OptionError, BadIndexError:
    _public.__module__ = "fmindex"  # as pickles and tracebacks are to name them


in_command = False  # which face this process shows: the command line sets it


def option(name: str, value: object = True) -> str:
    """Spell an option for a message: as the command's flag, or as the library's keyword.

    >>> option("keep_gaps"), option("alphabet", "bytes"), option("only", None)
    ('keep_gaps=True', 'alphabet="bytes"', 'only=')
    """
    flag = "--" + name.replace("_", "-")
    if isinstance(value, str):
        return spelled(f"{flag} {value}", f'{name}="{value}"')
    return spelled(flag, f"{name}={value or ''}")


def spelled(for_command: str, for_library: str) -> str:
    return for_command if in_command else for_library


def refuse_together(given: Mapping[str, object], some: str, others: str) -> None:
    """Refuse one of `some` options beside one of the `others`. Each is a list of names."""
    for names in product(some.split(), others.split()):
        if all(given.get(name) not in (None, False, ()) for name in names):
            one, other = (option(name, given[name] is True) for name in names)
            raise OptionError(f"{one} and {other} exclude each other; choose one")


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or refuse it as the option `name`."""
    with suppress(TypeError):
        if (number := operator.index(value)) >= least:
            return number
    raise OptionError(f"{name} must be a whole number from {least}, not {value!r}")


def shown(text: bytes) -> str:
    """Make a piece of a user's file short and safe to print."""
    return repr(text[:60].decode(errors="replace")) + ("..." if len(text) > 60 else "")


@contextmanager
def writing_to(path: object) -> Iterator[None]:
    """Name `path` in the error of a failed write. A closed pipe is left to the caller."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        remedy = _WRITE_REMEDIES.get(error.errno or 0, "")
        raise FMIndexError(f"{path}: cannot write: {error.strerror or error}{remedy}") from error
