"""What a task in Python sees. Its arrays are its own copy, so nothing that it does reaches the simulation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._messages import Block

Values = NDArray[np.float64]
Columns = dict[str, NDArray[Any]]
Item = TypeVar("Item")

_CELL_VOLUME = "boxcar_cell_volume"


def _named(items: Mapping[str, Item], name: str, key: str) -> Item:
    if name not in items:
        raise InputError(f"{name!r} is not among this task's {key}, which are: {', '.join(items) or 'none'}")
    return items[name]


@dataclass(frozen=True)
class Level:
    """The whole domain at one level's resolution. Each member has a value for x, y and z."""

    first: tuple[int, ...]
    shape: tuple[int, ...]
    lo: tuple[float, ...]
    hi: tuple[float, ...]
    cell_size: tuple[float, ...]
    periodic: tuple[bool, ...]


class Box:
    """One box of a level. `box[name]` is a field on it, indexed [x, y, z], with no ghost cells."""

    def __init__(self, snapshot: "Snapshot", layout: dict[str, Any], blocks: Iterator[Block]) -> None:
        self.level: int = layout["level"]
        #: The index of its first cell, on its level.
        self.first: tuple[int, ...] = tuple(layout["first"])
        self.shape: tuple[int, ...] = tuple(layout["shape"])
        self._domain: Level = snapshot.levels[self.level]
        self._is_uniform = snapshot.has_uniform_cells
        self._leaf_regions: list[dict[str, list[int]]] = layout["leaves"]
        names = snapshot.fields if self._is_uniform or not snapshot.fields else [*snapshot.fields, _CELL_VOLUME]
        self._fields = {name: next(blocks).view(np.float64).reshape(self.shape, order="F") for name in names}
        self._particles = {name: _read_particles(columns, blocks) for name, columns in snapshot.species.items()}

    def __getitem__(self, field: str) -> Values:
        return _named(self._fields, field, "fields")

    def particles(self, species: str) -> Columns:
        """By column, in order of id."""
        return _named(self._particles, species, "particles")

    @property
    def cell_size(self) -> tuple[float, ...]:
        return self._domain.cell_size

    @property
    def volumes(self) -> Values:
        """The true volume of each cell, on any grid."""
        return np.full(self.shape, math.prod(self.cell_size), order="F") if self._is_uniform else self[_CELL_VOLUME]

    @property
    def leaves(self) -> NDArray[np.bool_]:
        """True in the cells that count: those that no finer level covers, and that are not solid."""
        mask = np.zeros(self.shape, bool, order="F")
        for region in self._leaf_regions:
            mask[_slices(region["first"], region["shape"], self.first)] = True
        return mask if self._is_uniform else mask & (self.volumes > 0)

    def centers(self, axis: int) -> Values:
        """The cells' coordinates along one axis."""
        indices = self.first[axis] - self._domain.first[axis] + np.arange(self.shape[axis], dtype=np.float64)
        return self._domain.lo[axis] + (indices + 0.5) * self.cell_size[axis]

    def __repr__(self) -> str:
        return f"<Box of {self.shape} cells from {self.first} on level {self.level}>"


class Snapshot:
    """One step. Its boxes follow from the regions that the levels cover, and not from the run's own boxes or ranks."""

    def __init__(self, header: dict[str, Any]) -> None:
        self.step: int = header["step"]
        self.time = float(header["time"])
        self.redshift: float | None = header.get("redshift")
        self.attributes: dict[str, Any] = header["attributes"]
        #: By field, as astropy spells them.
        self.units: dict[str, str] = {field["name"]: field["unit"] for field in header["fields"]}
        self.fields = list(self.units)
        #: By species, the names of its columns.
        self.species: dict[str, list[str]] = {each["name"]: each["columns"] for each in header["species"]}
        self.has_uniform_cells: bool = header["hasUniformCells"]
        #: Coarsest first.
        self.levels = [Level(**{key: tuple(value) for key, value in level.items()}) for level in header["levels"]]
        #: In `run`, what `each_box` has returned for each box, in their order.
        self.results: list[Any] = []
        self._boxes: list[Box] | None = None

    @property
    def boxes(self) -> list[Box]:
        """Of all levels, coarsest first."""
        if self._boxes is None:
            raise InputError("a task that has each_box gets its boxes only there; use snapshot.results in run")
        return self._boxes

    @boxes.setter
    def boxes(self, boxes: list[Box]) -> None:
        self._boxes = boxes

    def array(self, field: str, level: int = 0) -> Values:
        """A field on the whole domain of a level, in a new array. It is NaN where the level has no box."""
        if not 0 <= level < len(self.levels):
            raise InputError(f"there is no level {level}: the finest is {len(self.levels) - 1}")
        domain = self.levels[level]
        whole = np.full(domain.shape, np.nan, order="F")
        for box in self.boxes:
            if box.level == level:
                whole[_slices(box.first, box.shape, domain.first)] = box[field]
        return whole

    def particles(self, species: str) -> Columns:
        """Those of all boxes, by column, in order of id."""
        names = _named(self.species, species, "particles")
        columns = {name: np.concatenate([box.particles(species)[name] for box in self.boxes]) for name in names}
        order = np.argsort(columns["id"], kind="stable")
        return {name: values[order] for name, values in columns.items()}


def _slices(first: Any, shape: Any, origin: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(
        slice(start - zero, start - zero + size) for start, size, zero in zip(first, shape, origin, strict=True)
    )


def _read_particles(names: list[str], blocks: Iterator[Block]) -> Columns:
    columns: Columns = {name: next(blocks).view(np.float64) for name in names}
    return {**columns, "id": columns["id"].astype(np.int64)}
