"""The decorators that compile a function with numba.

Each function is optimised anew with all that it calls, and once more for each literal that it is called with. So deep
nesting costs the first run many seconds, and constants are passed as `np.int64(0)` or `bool(0)`.
"""

from numba import njit

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}  # nothing is called from C, which saves compiling
kernel = njit(cache=True, nogil=True, **_OPTIONS)
spliced = njit(inline="always", **_OPTIONS)  # it becomes a part of the kernel that calls it
# Only a kernel can call these, and they cannot allocate. In return they count no references, which would cost more than
# their arithmetic.
inner_kernel = njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)
inlined = njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)
