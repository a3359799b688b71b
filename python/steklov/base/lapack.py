"""Lends SciPy's BLAS and LAPACK to the core, so that the wheel carries none of its own."""

import re

from scipy.linalg import cython_blas, cython_lapack

from .. import _core

_ROUTINES = ("dgemm", "zgemm", "dtrsm", "ztrsm", "dgetrf", "zgetrf")


def connect() -> None:
    exported = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}
    capsules = {name: exported[name] for name in _ROUTINES}
    for name, capsule in capsules.items():
        # A capsule is named by its C signature.
        if not re.search(r"[(,] ?int \*", repr(capsule)):
            raise ImportError(f"steklov needs a SciPy whose {name} takes 32-bit integers")
    _core.set_lapack(capsules)
