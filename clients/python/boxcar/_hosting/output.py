"""Where a task in Python puts its products. They appear together when `run` returns, or not at all."""

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._calling.arrays import require_no_mask, require_no_unit, require_unit, unit_of
from .._errors import InputError

_GREATEST_WHOLE = 2**53


def _with_spelt_reals(value: Any) -> Any:
    """JSON has no NaN or infinity, so they are spelt as in a plotfile's boxcar.json."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _with_spelt_reals(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_spelt_reals(item) for item in value]
    if not isinstance(value, float | int | str | None):
        raise InputError(f"a table's meta holds numbers, text, lists and dictionaries, not {type(value).__name__}")
    return {"real": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


class Output:
    def __init__(self, folder: str) -> None:
        #: The hidden folder in which the products gather, for a library that writes its own files.
        self.folder = Path(folder)
        self._products: list[dict[str, Any]] = []
        self._blocks: list[bytes] = []

    def table(
        self,
        name: str,
        columns: Mapping[str, ArrayLike],
        *,
        units: Mapping[str, str] | None = None,
        meta: Mapping[str, object] | None = None,
    ) -> None:
        """Writes NAME.ecsv. The step, time and redshift are added to its header. A single value is one row."""
        units = units or {}
        arrays = {key: np.atleast_1d(values) for key, values in columns.items()}
        if strays := [key for key in units if key not in arrays]:
            raise InputError(f"the table {name} has a unit for {strays[0]}, and no such column")
        for key, values in arrays.items():
            what = f"the column {key} of {name}"
            require_no_mask(values, what)
            require_unit(columns[key], str(units.get(key, unit_of(columns[key]))), what)
            if values.ndim != 1 or values.dtype.kind not in "fiubU":
                raise InputError(f"{what} must be real numbers or text, in a row")
            if len(values) != len(next(iter(arrays.values()))):
                raise InputError(f"{what} has {len(values)} rows, unlike the first")
            if (
                values.dtype.kind in "iu"
                and max(int(values.max(initial=0)), -int(values.min(initial=0))) > _GREATEST_WHOLE
            ):
                raise InputError(f"{what} has integers beyond 2^53")
        declarations: list[dict[str, Any]] = []
        blocks = []
        for key, values in arrays.items():
            kind = values.dtype.kind
            # A column of astropy's, or of a product that was read, brings its own unit.
            unit = units.get(key, unit_of(columns[key]))
            declarations.append(
                {"name": str(key), "unit": str(unit or ""), "integer": kind in "iu", "boolean": kind == "b"}
            )
            if kind == "U":
                declarations[-1]["texts"] = values.tolist()
            else:
                blocks.append(np.asarray(values, np.float64).tobytes())
        self._products.append({"name": str(name), "columns": declarations, "meta": _with_spelt_reals(meta or {})})
        self._blocks += blocks

    def array(self, name: str, values: ArrayLike) -> None:
        """Writes NAME.npy, which holds neither a mask nor a unit."""
        require_no_mask(values, f"the array {name}")
        require_no_unit(values, f"the array {name}")
        file = io.BytesIO()
        np.save(file, values, allow_pickle=False)
        self.file(f"{name}.npy", file.getvalue())

    def file(self, name: str, contents: str | bytes) -> None:
        """Writes any other file. `name` includes its extension."""
        self._blocks.append(contents.encode() if isinstance(contents, str) else memoryview(contents).tobytes())
        self._products.append({"name": str(name)})

    def as_message(self) -> tuple[dict[str, Any], list[bytes]]:
        """For Boxcar's own use."""
        return {"products": self._products}, self._blocks
