"""The decorators that compile a function with numba."""

from numba import njit

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}  # nothing is called from C, which saves compiling
kernel = njit(cache=True, nogil=True, **_OPTIONS)
# These cannot allocate. In return they count no references, which would cost more than their arithmetic.
inner_kernel = njit(cache=True, _nrt=False, **_OPTIONS)
inlined = njit(forceinline=True, _nrt=False, **_OPTIONS)
