"""Dask workers build and search segments, and see the index on a shared file system.

`client` hands tasks out and watches over them, and `worker` is what runs at the other end.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from fmindex._core.store.stored import StoredIndex
from fmindex._runtime.errors import FMIndexError, option
from fmindex._runtime.threads import Workers


@contextmanager
def cluster(scheduler: Any, stored: StoredIndex | None) -> Iterator[Workers]:
    """Use a client as it is, or connect to an address. With `stored`, open it on each worker."""
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        remedy = "install the extra `cluster`, or: pip install distributed"
        raise FMIndexError(f"{option('scheduler', None)} needs Dask; {remedy}") from error
    from .client import DaskWorkers, connected

    with connected(scheduler) as client, closing(DaskWorkers(client, stored)) as workers:
        workers.start()
        yield workers
