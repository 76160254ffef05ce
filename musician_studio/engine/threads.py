"""One thread for arithmetic.

Our matrices are too small to share out, and on a busy machine the threads of a BLAS that wait for
each other cost several times the work itself.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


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
