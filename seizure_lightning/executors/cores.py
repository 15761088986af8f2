"""A fold's share of the cores, which NumPy and SciPy would otherwise all take."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController


@contextmanager
def limited_threads(count: int | None) -> Iterator[None]:
    """Torch uses `count` threads, or as many as before, and NumPy and SciPy use no more."""
    import torch

    before, blas = torch.get_num_threads(), _blas()
    most = min([count or before, *(each["num_threads"] for each in blas.info())])
    try:
        with blas.limit(limits=most):
            torch.set_num_threads(count or before)
            yield
    finally:
        torch.set_num_threads(before)


@cache
def _blas() -> ThreadpoolController:
    """Looking for the libraries is slow, and finds only those that are loaded."""
    import_module("scipy.linalg")
    return ThreadpoolController().select(user_api="blas")
