"""Keeps the linear algebra to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then round alike on any machine, and a job stays on the one core that it was given."""
    import scipy.linalg  # noqa: F401  (slow; it must be loaded for its own BLAS to be limited too)

    with threadpool_limits(1):
        yield
