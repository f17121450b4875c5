"""What a simulation says of itself before its first step."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._calling.arrays import require_no_unit, unit_of
from .._errors import InputError
from .group import Group
from .link import Message
from .offer import Particles, Patch, basics_of


def per_axis(name: str, value: Any, dimensions: int) -> list[Any]:
    """One value stands for all axes."""
    require_no_unit(value, name)
    values = np.asarray(value)
    if values.shape not in ((), (dimensions,)) or values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise InputError(f"{name}: expected one finite value, or one for each of the {dimensions} axes, not {value!r}")
    return list(np.broadcast_to(values, dimensions).tolist())


@dataclass(frozen=True)
class Setup:
    """The arguments of `connect`."""

    cells: Sequence[int]
    periodic: bool | Sequence[bool]
    cell_size: float | Sequence[float] | None
    lo: float | Sequence[float]
    hi: float | Sequence[float] | None
    units: Mapping[str, str]
    attributes: Mapping[str, float | str]
    parameters: Mapping[str, tuple[float, float, float]]
    last_step: int | None

    def describe(self) -> Message:
        """All of the message but its fields and species, which the first step brings."""
        for name, numbers in self.parameters.items():
            if not np.isfinite(numbers).all():
                raise InputError(f"the parameter {name} needs a finite value and range, not {numbers}")
        parameters = [
            {"name": name, "value": value, "min": least, "max": greatest}
            for name, (value, least, greatest) in self.parameters.items()
        ]
        ending = {} if self.last_step is None else {"lastStep": operator.index(self.last_step)}
        return {"type": "describe", **self._domain(), "parameters": parameters, **ending}

    def _domain(self) -> Message:
        if np.ndim(self.cells) != 1 or not 1 <= len(self.cells) <= 3:
            raise InputError(f"cells: expected the domain's shape, of 1 to 3 axes, not {self.cells!r}")
        if self.hi is not None and self.cell_size is not None:
            raise InputError("give hi or cell_size, not both")
        dimensions = len(self.cells)
        lo = per_axis("lo", self.lo, dimensions)
        sides = per_axis("cell_size", 1.0 if self.cell_size is None else self.cell_size, dimensions)
        reach = [start + count * side for start, count, side in zip(lo, self.cells, sides, strict=True)]
        return {
            "domain": [0] * dimensions + [operator.index(count) - 1 for count in self.cells],
            "lo": lo,
            "hi": per_axis("hi", reach if self.hi is None else self.hi, dimensions),
            "periodic": [bool(flag) for flag in per_axis("periodic", self.periodic, dimensions)],
        }


def _union(lists: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))


def names_in(patches: Sequence[Patch], particles: Particles) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Of the fields, with any units that their arrays have, and by species of the columns."""
    fields = {name: unit_of(values) for patch in patches for name, values in patch.fields.items()}
    return fields, {name: list(columns) for name, columns in particles.items()}


def require_described(description: Message, patches: Sequence[Patch], particles: Particles) -> None:
    """No task could ever ask for what the first step has not named."""
    fields = {field["name"] for field in description["fields"]}
    reals = {species["name"]: species["reals"] for species in description["species"]}
    new = [f"the field {name}" for patch in patches for name in patch.fields if name not in fields]
    for species, columns in particles.items():
        known = [*basics_of(len(description["lo"])), *reals[species]] if species in reals else []
        new += [f"{name} of the particles {species}" for name in columns if name not in known]
    if new:
        raise InputError(f"{new[0]} is new; the first step must name all fields and particles that there will be")


def describe_data(
    group: Group, own: tuple[dict[str, str], dict[str, list[str]]], units: Mapping[str, str], dimensions: int
) -> Message:
    """Collective, since a rank may have no boxes or no particles. `own` is from `names_in`."""
    fields, species = zip(*group.gather(own), strict=True)
    names = _union(fields)
    if strays := [name for name in units if name not in names]:
        raise InputError(f"units names {strays[0]}, which is not among the fields: {', '.join(names)}")
    units = {**{name: unit for ranks in fields for name, unit in ranks.items() if unit}, **units}
    columns = {name: _union(ranks.get(name, ()) for ranks in species) for name in _union(species)}
    return {
        "fields": [{"name": name, "unit": str(units.get(name, ""))} for name in names],
        "species": [
            {"name": name, "reals": [real for real in reals if real not in basics_of(dimensions)]}
            for name, reals in columns.items()
        ],
    }
