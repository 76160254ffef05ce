"""One thread for each piece of arithmetic, and two blocks of a long recording at a time.

Our matrices are too small to share out, and on a busy machine the threads of a BLAS that wait for
each other cost several times the work itself. Threads with a block each never wait like that.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
BLOCKS_AT_ONCE = 2  # each takes memory, and the rest of a run is not shared out

Block = TypeVar("Block")
Outcome = TypeVar("Outcome")


def use_one_thread() -> None:
    """In our own process, before NumPy loads. Workers inherit it, and a user's choice holds."""
    for name in VARIABLES:
        os.environ.setdefault(name, "1")


@contextmanager
def one_thread() -> Iterator[None]:
    """Inside another program, which gets its own setting back afterwards."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield


def side_by_side(work: Callable[[Block], Outcome], blocks: Iterable[Block]) -> Iterator[Outcome]:
    """`map`, with only a few blocks taken ahead, so that memory stays flat."""
    with ThreadPoolExecutor(BLOCKS_AT_ONCE) as pool:
        begun: deque[Future[Outcome]] = deque()
        for block in blocks:
            begun.append(pool.submit(work, block))
            if len(begun) > BLOCKS_AT_ONCE:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()
