"""Numba's generalised ufuncs, compiled on first use.

Its disk cache is not used: two processes that fill it at once leave a ufunc that crashes the next.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import guvectorize

Function = Callable[..., Any]


def vectorised(types: str, layout: str) -> Callable[[Function], Function]:
    def decorate(kernel: Function) -> Function:
        compiled = cache(lambda: guvectorize(types, layout)(kernel))
        return lambda *arrays, **keywords: compiled()(*arrays, **keywords)

    return decorate
