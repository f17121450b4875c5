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


def unit_of(values: object) -> str:
    """That of a quantity of astropy's, pint's or unyt's, or of a product that was read. Empty if there is none."""
    unit = getattr(values, "unit", getattr(values, "units", None))
    return "" if unit is None or str(unit) == "dimensionless" else str(unit)


def require_no_unit(values: object, name: str) -> None:
    """For where a unit cannot be kept, and the bare numbers might be taken for those in another."""
    for part in values if isinstance(values, list | tuple) else [values]:
        if unit := unit_of(part):
            raise InputError(f"{name} has the unit {unit}, which cannot be kept; give plain numbers, as from to_value")


def require_unit(values: object, unit: str, name: str) -> None:
    """Values that have a unit must have this one. astropy's units know their other spellings."""
    own = unit_of(values)
    if own and own != unit and getattr(values, "unit", None) != unit:
        raise InputError(f"{name} is in {own}, and not in the unit that `units` or an earlier step gave it: {unit!r}")


def require_no_mask(values: object, name: str) -> None:
    # astropy's Masked is not one of numpy's masked arrays.
    if np.ma.is_masked(values) or (hasattr(values, "unmasked") and np.any(getattr(values, "mask", False))):
        raise InputError(f"{name} has masked cells, which have no meaning here; fill them first")


def as_grid(values: ArrayLike, name: str) -> NDArray[Any]:
    """Refuses what is not a grid of real numbers. `name` starts the message."""
    require_no_mask(values, name)
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} has the type {array.dtype}; expected real numbers")
    if not 1 <= array.ndim <= 3:
        raise InputError(f"{name} has the shape {array.shape}; expected 1, 2 or 3 dimensions, indexed [x, y, z]")
    if array.size == 0:
        raise InputError(f"{name} has no cells: its shape is {array.shape}")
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
