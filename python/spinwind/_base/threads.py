"""The one setting that caps spinwind's threads."""

from __future__ import annotations

import os
from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self, TypeVar

from spinwind import _core
from spinwind.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Future

Answer = TypeVar("Answer")
MOST_THREADS = 1024


def get_threads() -> int:
    """Tell how many threads a computation may use.

    Returns
    -------
    int
        The cap of `set_threads`, or else that of ``SPINWIND_THREADS``, or else the number of cores.
    """
    return _core.thread_count()


def set_threads(count: int | None) -> None:
    """Cap the threads of every later computation in this process.

    Results do not depend on the count. The threads of an earlier cap end once their work is done.

    Parameters
    ----------
    count : int or None
        From 1 to 1024. With 1, no thread is started. None restores the default, which is the
        environment variable ``SPINWIND_THREADS`` or else every core.

    Examples
    --------
    >>> sw.set_threads(1)
    >>> sw.get_threads()
    1
    >>> sw.set_threads(None)
    """
    if count is not None and not (isinstance(count, Integral) and 1 <= count <= MOST_THREADS):
        raise InputError(f"threads must be a whole number from 1 to {MOST_THREADS}, not {count!r}")
    _core.set_thread_count(count or 0)


class Workers:
    """Threads that work ahead of the calling one, and end with its ``with`` block."""

    def __init__(self, count: int) -> None:
        from concurrent.futures import ThreadPoolExecutor

        self.count, self._pool = count, ThreadPoolExecutor(count, "spinwind")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def submit(self, work: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        return self._pool.submit(work, *arguments)


_stated = os.environ.get("SPINWIND_THREADS", "").strip()
if _stated and not (_stated.isdecimal() and 1 <= int(_stated) <= MOST_THREADS):
    raise InputError(
        f"SPINWIND_THREADS must be a whole number from 1 to {MOST_THREADS}, not {_stated!r}"
    )
