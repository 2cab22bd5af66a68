"""The classes refuse a wrong argument here, so that their own lines are just the algorithm."""

import operator
from typing import Any

from fmindex._runtime.errors import InputError


def require_string(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"the {name} must be a str, not {type(value).__name__}")
    return value


def require_letter(value: object) -> str:
    if not isinstance(value, str) or len(value) != 1:
        raise InputError(f"the letter must be a str of one character, not {value!r}")
    return value


def require_row(value: Any, stop: int) -> int:
    if hasattr(value, "__index__") and 0 <= value < stop:  # an int, or one of numpy's
        return operator.index(value)
    raise InputError(f"the row must be a whole number from 0 to {stop - 1}, not {value!r}")
