"""The one way to compile a kernel: no GIL, IEEE arithmetic, and a cache on disk.

Every new user waits for the compiler. It is slowest on arrays that a kernel makes or slices, on
NumPy's functions and on loops that it must vectorise, so the kernels of toys have few of those.
"""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
from numba.extending import is_jitted

from hepblue.kernels.cache import cache_of

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


@overload
def jit(function: Kernel, /) -> Kernel: ...
@overload
def jit(*, inner: bool = False, reorder: bool = False) -> Callable[[Kernel], Kernel]: ...
def jit(function: Any = None, /, *, inner: bool = False, reorder: bool = False) -> Any:
    """Compile a function. Division by zero gives inf or NaN, and tests for those work.

    An `inner` one is called only by kernels, and is quicker to compile. `reorder` lets sums be
    taken in any order, without which they do not vectorise.
    """

    def compiled(function: Any) -> Any:
        kernel = numba.njit(
            function,
            nogil=True,
            error_model="numpy",
            fastmath={"contract", "reassoc", "nsz"} if reorder else {"contract"},
            no_cpython_wrapper=inner,
            no_cfunc_wrapper=True,
            no_rewrites=True,
        )
        if is_jitted(kernel) and not inner:
            kernel._cache = cache_of(kernel)
        return kernel

    return compiled if function is None else compiled(function)
