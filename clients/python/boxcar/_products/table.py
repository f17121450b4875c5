"""Tables and arrays with units, which need nothing but numpy."""

import importlib.util
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Array(np.ndarray[Any, np.dtype[Any]]):
    """A numpy array with a `unit`, as astropy spells it. The unit is empty if there is none, or it is unknown.

    Slices keep the unit. Arithmetic gives plain arrays, since the unit would no longer be true of them.
    """

    # For what numpy derives by other ways than those below, such as a dot product.
    unit = ""
    description = ""

    def __new__(cls, values: ArrayLike, unit: str = "", description: str = "") -> "Array":
        array = np.asarray(values).view(cls)
        array.unit = unit
        array.description = description
        return array

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        return Array(part, self.unit, self.description) if isinstance(part, np.ndarray) else part

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        for target in options.get("out", ()):
            if isinstance(target, Array):
                target.unit = ""
        if "out" in options:
            options["out"] = tuple(map(_without_unit, options["out"]))
        return getattr(ufunc, method)(*map(_without_unit, inputs), **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return Array, (np.asarray(self), self.unit, self.description)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return self.__reduce__()


def _without_unit(value: object) -> object:
    return np.asarray(value) if isinstance(value, Array) else value


class Table:
    """Columns by name, with the conventions that they depend on in `meta`. Its length is the number of rows."""

    def __init__(self, columns: Mapping[str, Array], meta: Mapping[str, Any]) -> None:
        self.columns = dict(columns)
        self.meta = dict(meta)

    @property
    def colnames(self) -> list[str]:
        return list(self.columns)

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise KeyError(f"there is no column {name!r}; there are {', '.join(self.columns)}")
        return self.columns[name]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.columns)}>"

    def to_astropy(self) -> Any:
        from astropy import table

        columns = [
            table.Column(np.asarray(values), name, unit=values.unit or None, description=values.description or None)
            for name, values in self.columns.items()
        ]
        return table.Table(columns, meta=self.meta)


def has_astropy() -> bool:
    return importlib.util.find_spec("astropy") is not None
