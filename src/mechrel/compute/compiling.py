"""The decorators for compiled loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from mechrel.compute.sources import digest_behind

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with numba. NaN and infinity keep their meaning."""
    return _jit(function)


def inlined(function: _Function) -> _Function:
    """For a helper of compiled loops that takes arrays: a call would count references to each of them."""
    return _jit(function, inline="always")


def _jit(function: _Function, **options: str) -> _Function:
    import numba

    jit = numba.njit(fastmath={"contract", "nsz", "arcp"}, error_model="numpy", nogil=True, **options)
    kernel = jit(function)
    with suppress(RuntimeError):  # no cache folder can be written, so each process compiles for itself
        kernel._cache = _cache_for(function)
    return cast(_Function, kernel)


def _cache_for(function: Callable[..., Any]) -> Any:
    """numba's cache on disk, but valid only while all the code that the kernel can call stays the same.

    numba itself watches just the kernel's own file, though it compiles the helpers from other files into the kernel.
    It offers no public way to change that.
    """
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    cache = FunctionCache(function)
    module = function.__module__.removeprefix("mechrel.")
    stamp = digest_behind(module)
    cache._cache_file = IndexDataCacheFile(cache.cache_path, cache._impl.filename_base, stamp)
    return cache
