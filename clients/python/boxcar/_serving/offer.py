"""Puts one step's offer together, checks it, and makes its one copy."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._calling.arrays import as_grid, has_x_fastest, require_no_mask, require_no_unit, require_unit
from .._errors import InputError
from .._messages import Block
from .link import Message

# A function is called only at the steps that need its values.
Field: TypeAlias = ArrayLike | Callable[[], ArrayLike]
Particles: TypeAlias = Mapping[str, Mapping[str, Field]]

# A frame's length has 32 bits.
_MOST_ARRAY_BYTES = 2**32 - 8
_GREATEST_ID = 2**53


@dataclass(frozen=True)
class Patch:
    """One box of a mesh, with its fields. `first` is the index of its first cell on its level.

    `shape` is needed only if every field is a function, and a task may need none of them.
    """

    first: Sequence[int]
    fields: Mapping[str, Field]
    level: int = 0
    shape: Sequence[int] | None = None


def _values_of(field: Field) -> ArrayLike:
    return field() if callable(field) else field


def _grid_of(name: str, field: Field, unit: str) -> NDArray[Any]:
    """What a function gives is copied at once, since the next may fill the same scratch array."""
    values = _values_of(field)
    require_unit(values, unit, f"the field {name}")
    grid = as_grid(values, f"the field {name}")
    return grid.copy(order="K") if callable(field) else grid


def _column_of(what: str, field: Field) -> NDArray[Any]:
    """As `_grid_of`."""
    values = _values_of(field)
    require_no_mask(values, what)
    if not isinstance(values, list | tuple):
        require_no_unit(values, what)
    return np.array(values) if callable(field) else np.asarray(values)


def basics_of(dimensions: int) -> list[str]:
    """The columns that every particle has."""
    return [*"xyz"[:dimensions], "id"]


class Offer:
    """One rank's data for a plan. It holds the simulation's own arrays until `copy_to`."""

    def __init__(self, plan: Message, description: Message, patches: Sequence[Patch], particles: Particles) -> None:
        self._dimensions = len(description["lo"])
        self._units = {field["name"]: field["unit"] for field in description["fields"]}
        self._domain = [last + 1 for last in description["domain"][self._dimensions :]]
        self._boxes: list[tuple[int, list[int]]] = []
        self._fields: dict[str, list[NDArray[Any]]] = {name: [] for name in plan["fields"]}
        for patch in sorted(patches, key=lambda patch: patch.level):
            self._add(patch)
        reals = {species["name"]: species["reals"] for species in description["species"]}
        self._species = {name: self._columns(name, reals[name], particles.get(name)) for name in plan["particles"]}
        self.levels = 1 + max((level for level, _ in self._boxes), default=0)
        self.sizes = [
            *(sum(array.size for array in arrays) * _type_of(arrays).itemsize for arrays in self._fields.values()),
            *(8 * sum(column.size for column in columns) for columns in self._species.values()),
        ]
        for name, size in zip([*self._fields, *self._species], self.sizes, strict=True):
            if size > _MOST_ARRAY_BYTES:
                raise InputError(f"one process has 4 GiB or more of {name}; use more")

    def boxes_on(self, level: int) -> list[list[int]]:
        return [box for own, box in self._boxes if own == level]

    def copy_to(self, blocks: Sequence[Block]) -> Message:
        """`blocks` have the `sizes`. Gives the members of the message that describe them."""
        targets = iter(blocks)
        fields = [{"name": name, **_copy_field(arrays, next(targets))} for name, arrays in self._fields.items()]
        for columns in self._species.values():
            for target, column in zip(
                next(targets).view("<f8").reshape(len(columns), columns[0].size), columns, strict=True
            ):
                target[:] = column
        counts = [{"name": name, "count": columns[0].size} for name, columns in self._species.items()]
        return {"fields": fields, "particles": counts}

    def _add(self, patch: Patch) -> None:
        first = [operator.index(index) for index in patch.first]
        shape = None if patch.shape is None else tuple(map(operator.index, patch.shape))
        for name, arrays in self._fields.items():
            if name not in patch.fields:
                raise InputError(f"the field {name} is needed, and the box at {tuple(first)} lacks it")
            arrays.append(_grid_of(name, patch.fields[name], self._units[name]))
            shape = shape or arrays[-1].shape
            if arrays[-1].shape != shape:
                raise InputError(f"the field {name} has the shape {arrays[-1].shape}, and its box {shape}")
        if shape is None and not patch.fields:
            raise InputError(f"the box at {tuple(first)} needs a field or a shape")
        shape = shape or np.shape(_values_of(min(patch.fields.values(), key=callable)))
        if len(first) != self._dimensions or len(shape) != self._dimensions:
            raise InputError(f"the box at {tuple(first)} has the shape {shape}, in a domain of {self._dimensions} axes")
        if operator.index(patch.level) < 0:
            raise InputError(f"levels count from 0, and the box at {tuple(first)} is on {patch.level}")
        if patch.level == 0 and any(
            at + size > cells for at, size, cells in zip(first, shape, self._domain, strict=True)
        ):
            what = f"the field {next(iter(self._fields))}" if self._fields else "the box"
            raise InputError(
                f"{what} at {tuple(first)} has the shape {shape}, which does not fit in the domain's "
                f"{tuple(self._domain)}; arrays are indexed [x, y, z]"
            )
        self._boxes.append(
            (patch.level, [*first, *(start + size - 1 for start, size in zip(first, shape, strict=True))])
        )

    def _columns(self, species: str, reals: list[str], given: Mapping[str, Field] | None) -> list[NDArray[Any]]:
        names = [*basics_of(self._dimensions), *reals]
        if not given:
            return [np.empty(0) for _ in names]
        if missing := [name for name in names if name not in given]:
            raise InputError(f"the particles {species} lack {', '.join(missing)}")
        columns = [_column_of(f"{name} of the particles {species}", given[name]) for name in names]
        for name, column in zip(names, columns, strict=True):
            if column.shape != (columns[0].size,) or column.dtype.kind not in "fiub":
                raise InputError(f"{name} of the particles {species} must be {columns[0].size} real numbers in a row")
        if int(columns[self._dimensions].max(initial=0)) > _GREATEST_ID:
            raise InputError(f"the ids of the particles {species} must be at most 2^53")
        return columns


def _type_of(arrays: Sequence[NDArray[Any]]) -> np.dtype[Any]:
    return np.dtype("<f4" if arrays and all(array.dtype == np.float32 for array in arrays) else "<f8")


def _copy_field(arrays: Sequence[NDArray[Any]], block: Block) -> Message:
    """An array is copied as it lies. The server turns it round, if it has to."""
    dtype = _type_of(arrays)
    is_x_fastest = all(map(has_x_fastest, arrays))
    free = block.view(dtype)
    for array in arrays:
        free[: array.size].reshape(array.shape, order="F" if is_x_fastest else "C")[...] = array
        free = free[array.size :]
    return {"type": f"f{dtype.itemsize}", "order": "zyx" if is_x_fastest else "xyz"}
