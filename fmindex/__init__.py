"""Find short strings in a very long one, with the Burrows-Wheeler transform and an FM-index.

>>> import fmindex
>>> fmindex.from_text("abraca").locate("a").tolist()
[0, 3, 5]

The names in `__all__` and the module `fmindex.textbook` are the public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._runtime.errors import BadIndexError, FMIndexError, InputError, OptionError
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from . import textbook as textbook
    from ._api.functions import add_variants, build, from_text, open
    from ._api.index import Index, Record
    from ._core.hits import Hits

__all__ = [
    "BadIndexError",
    "FMIndexError",
    "Hits",
    "Index",
    "InputError",
    "OptionError",
    "Record",
    "add_variants",
    "build",
    "from_text",
    "open",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that the command line can set numpy up before it is imported.
        if name == "textbook":
            return import_module(f"{__name__}.textbook")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ._api import functions, index

        globals()[name] = getattr(index, name, None) or getattr(functions, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "textbook"})
