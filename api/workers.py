"""Heavy work in another process at low priority, so that the tracker never waits for it."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import ParamSpec, TypeVar

from api.errors import Unavailable

P = ParamSpec("P")
T = TypeVar("T")
MOST_WAITING = 8


def _begin() -> None:
    def end_with_the_server() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(15)
    threading.Thread(target=end_with_the_server, daemon=True).start()


class Workers:
    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._waiting = 0

    async def run(self, function: Callable[P, T], *arguments: P.args, **named: P.kwargs) -> T:
        if self._waiting >= MOST_WAITING:
            raise Unavailable(f"{MOST_WAITING} jobs are waiting already. Try again in a moment.")
        self._pool = self._pool or ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), _begin)
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._pool.submit(partial(function, *arguments, **named)))
        except BrokenProcessPool as error:
            self._pool = None
            raise Unavailable(
                "The job was killed, perhaps for want of memory. Try a shorter recording or log."
            ) from error
        finally:
            self._waiting -= 1

    def close(self) -> None:
        if self._pool:
            for child in multiprocessing.active_children():
                child.kill()
            self._pool.shutdown(cancel_futures=True)
