"""A run's folder. Nothing is kept between calls, so a run that is still going shows its new steps."""

import csv
import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .ecsv import parse_header
from .products import Products

_NEWEST_FORMAT = 2

# Offline inputs of one step have the folders 00010, 00010-2 and so on.
_LABEL = re.compile(r"(\d{5,})(?:-(\d+))?")

# A redshift that is typed to three decimals finds its step.
_TYPED_ROUNDING = 5e-4


class Series(Mapping[int | str, Products]):
    """One task's products by step, in order. Where offline inputs share a step, the later ones go by their labels."""

    def __init__(self, run: "Run", task: str) -> None:
        self._run = run
        self._folder = run.path / "analysis" / task
        self.task = task

    @property
    def steps(self) -> list[int]:
        return [_order_of(label)[0] for label in self._labels()]

    @property
    def times(self) -> list[float]:
        """Of each of `steps`, or NaN if the folder does not record it."""
        return list(self._moments("time").values())

    @property
    def redshifts(self) -> list[float]:
        """Of each of `steps`, or NaN if it has none."""
        return list(self._moments("redshift").values())

    def at(self, *, step: int | None = None, redshift: float | None = None, nearest: bool = False) -> Products:
        """The products at a step or at a redshift. With `nearest`, those of the closest that there is."""
        if (step is None) == (redshift is None):
            raise InputError("give either a step or a redshift")
        if redshift is not None:
            return self._closest("redshift", redshift, self._moments("redshift"), nearest)
        steps = {label: float(_order_of(label)[0]) for label in self._labels()}
        return self._closest("step", step or 0, steps, nearest)

    def __getitem__(self, step: int | str) -> Products:
        label = step if isinstance(step, str) else f"{step:05d}"
        if not (_LABEL.fullmatch(label) and (self._folder / label).is_dir()):
            raise KeyError(f"{self.task} has no products at step {step}; it has the steps {_listed(self.steps)}")
        kind = self._run.types.get(self.task, self.task)
        files = {file.name: file for file in sorted((self._folder / label).iterdir())}
        return Products(files, f"{kind}.ecsv", self._run.astropy)

    def __iter__(self) -> Iterator[int | str]:
        return (label if "-" in label else int(label) for label in self._labels())

    def __len__(self) -> int:
        return len(self._labels())

    def __repr__(self) -> str:
        return f"<Series {self.task} at the steps {_listed(self.steps)}>"

    def _labels(self) -> list[str]:
        names = os.listdir(self._folder) if self._folder.is_dir() else []
        return sorted(filter(_LABEL.fullmatch, names), key=_order_of)

    def _moments(self, column: str) -> dict[str, float]:
        """By label. An offline pass has no steps.csv, but every table says when it is from."""
        logged = _read_steps(self._run.path / "steps.csv", column)
        labels = self._labels()
        return {label: logged[label] if label in logged else self._from_tables(label, column) for label in labels}

    def _from_tables(self, label: str, key: str) -> float:
        # The tasks of a run have the same input under one label.
        for path in [*(self._folder / label).glob("*.ecsv"), *self._folder.parent.glob(f"*/{label}/*.ecsv")]:
            with path.open("rb") as lines:
                try:
                    value = parse_header(lines)[1].get(key)
                except ValueError:
                    continue  # A command may write tables of its own.
            if isinstance(value, int | float):
                return float(value)
        return math.nan

    def _closest(self, what: str, wanted: float, values: Mapping[str, float], nearest: bool) -> Products:
        gaps = {label: abs(value - wanted) for label, value in values.items() if not math.isnan(value - wanted)}
        least = min(gaps.values(), default=math.inf)
        if not gaps or (least > _TYPED_ROUNDING and not nearest):
            known = _listed([round(values[label], 4) if what == "redshift" else int(values[label]) for label in gaps])
            raise KeyError(f"{self.task} has no products at {what} {wanted}; it has the {what}s {known}")
        best = min(gaps, key=gaps.__getitem__)
        rivals = [label for label in gaps if values[label] == values[best]]
        if len(rivals) > 1:
            raise KeyError(f"{self.task} has several products at {what} {wanted}; index it by one of {rivals}")
        return self[best]


class Run(Mapping[str, Series]):
    """A run's products, by task."""

    def __init__(self, path: Path, astropy: bool | None) -> None:
        self.path = path
        self.astropy = astropy

    @property
    def record(self) -> dict[str, Any]:
        """What run.json holds."""
        file = self.path / "run.json"
        try:
            record: dict[str, Any] = json.loads(file.read_bytes())
            version = int(record["format"])
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{self.path}: {_why_no_record(self.path)}") from None
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file}: cannot read it: {error}") from None
        if version > _NEWEST_FORMAT:
            raise InputError(f"{file}: this is format {version}, and {_NEWEST_FORMAT} is known; update this package")
        return record

    @property
    def types(self) -> dict[str, str]:
        """By task of the deck, its built-in type, or its module or command."""
        return {task["name"]: task["type"] for task in self.record.get("tasks", ())}

    @property
    def tasks(self) -> list[str]:
        """Those of the deck, and any that an attached job has brought."""
        folders = (path.name for path in self.path.glob("analysis/[!.]*") if path.is_dir())
        return sorted({*self.types, *folders})

    def __getitem__(self, task: str) -> Series:
        if task not in self.tasks:
            raise KeyError(f"{self.path} has no task {task!r}; it has {', '.join(self.tasks) or 'none'}")
        return Series(self, task)

    def __iter__(self) -> Iterator[str]:
        return iter(self.tasks)

    def __len__(self) -> int:
        return len(self.tasks)

    def __repr__(self) -> str:
        return f"<Run {self.path}: {', '.join(self.tasks)}>"


def open(folder: str | os.PathLike[str], *, astropy: bool | None = None) -> Run:
    """Opens the folder of a run or an offline pass. Tables are astropy's if it is installed, or as `astropy` says."""
    run = Run(Path(folder).absolute(), astropy)
    _ = run.record
    return run


def _why_no_record(path: Path) -> str:
    if not path.is_dir():
        return "this is a file, not a run's folder" if path.exists() else "there is no such folder"
    if any(file.suffix in (".ecsv", ".npy") for file in path.iterdir()):
        return (
            "this holds the products of one task, and not a run; read them with the result's `products`, "
            "or with boxcar.Products({file.name: file for file in Path(folder).iterdir()})"
        )
    return "this is not a run's folder, since it has no run.json"


def _order_of(label: str) -> tuple[int, int]:
    step, _, count = label.partition("-")
    return int(step), int(count or 1)


def _listed(values: list[Any]) -> str:
    shown = values if len(values) <= 20 else [*values[:10], "...", *values[-10:]]
    return ", ".join(map(str, shown)) or "none"


def _read_steps(path: Path, column: str) -> dict[str, float]:
    """By label. A run that is going may have written half of its last line."""
    lines = path.read_text().split("\n")[:-1] if path.is_file() else []
    return {f"{int(row['step']):05d}": float(row[column] or "nan") for row in csv.DictReader(lines)}
