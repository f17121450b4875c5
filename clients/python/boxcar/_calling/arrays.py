"""Hands arrays to another process as `.npy` files that exist only in memory."""

import ctypes
import io
import os
import tempfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError

_MFD_CLOEXEC = 1


def as_grid(values: ArrayLike, name: str) -> NDArray[Any]:
    """Refuses what is not a grid of real numbers. `name` starts the message."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked cells, which have no meaning here; fill them first")
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} has the type {array.dtype}; expected real numbers")
    if not 1 <= array.ndim <= 3 or array.size == 0:
        raise InputError(f"{name} has the shape {array.shape}; expected 1, 2 or 3 dimensions, indexed [x, y, z]")
    return array


def as_fields(source: ArrayLike | Mapping[str, ArrayLike]) -> dict[str, NDArray[Any]]:
    if not isinstance(source, Mapping):
        return {"value": as_grid(source, "the array")}
    fields = {name: as_grid(values, f"the field {name}") for name, values in source.items()}
    if len({array.shape for array in fields.values()}) != 1:
        shapes = ", ".join(f"{name} is {array.shape}" for name, array in fields.items())
        raise InputError(f"expected one or more fields of one shape, and {shapes or 'there are none'}")
    return fields


def memory_file() -> IO[bytes]:
    """A file with no name. Only on Linux is it sure to stay off the disk."""
    # Some builds of Python lack os.memfd_create, although the system has it.
    create = getattr(ctypes.CDLL(None), "memfd_create", None)
    descriptor = create(b"boxcar-array", _MFD_CLOEXEC) if create else -1
    return os.fdopen(descriptor, "wb") if descriptor >= 0 else tempfile.TemporaryFile()


def has_x_fastest(array: NDArray[Any]) -> bool:
    return abs(array.strides[0]) < abs(array.strides[-1])


def write_array(file: IO[bytes], array: NDArray[Any], fortran_order: bool) -> None:
    """An array that does not lie in that order is copied a plane at a time."""
    header = io.BytesIO()
    description = {"descr": array.dtype.str, "fortran_order": fortran_order, "shape": array.shape}
    np.lib.format.write_array_header_1_0(header, description)
    file.write(header.getvalue())
    ordered = array.T if fortran_order else array
    for part in [ordered] if ordered.flags.c_contiguous or ordered.ndim == 1 else ordered:
        file.write(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
    file.flush()
