"""The products of one task at one step."""

import io
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .ecsv import parse_table
from .table import Array, Table, has_astropy


class Products(Mapping[str, Any]):
    """By file name, each read when it is asked for.

    A table is an astropy table, or a `Table` without astropy; its ".ecsv" may be left out. A ".npy" file is an `Array`,
    and JSON is parsed. A folder, such as a plotfile, is its path, and any other file is its bytes.
    """

    def __init__(self, files: Mapping[str, Path | bytes], main: str | None = None, astropy: bool | None = None) -> None:
        """`main` is the name that the main table has, if there is such a file."""
        self._files = dict(files)
        self._main = main
        self._astropy = astropy

    @property
    def table(self) -> Any:
        """The task's main table, or its only one."""
        return self[self._main_name()]

    def path(self, name: str) -> Path:
        file = self._files[self._full_name(name)]
        if isinstance(file, bytes):
            raise KeyError(f"{name} is only in memory; name a folder for it with out=")
        return file

    def read_bytes(self, name: str) -> bytes:
        file = self._files[self._full_name(name)]
        return file if isinstance(file, bytes) else file.read_bytes()

    def plain_table(self, name: str | None = None) -> Table:
        """A table, by default the main one, as a `Table` even if astropy is installed."""
        name = self._main_name() if name is None else self._full_name(name)
        file = self._files[name]
        return parse_table(self.read_bytes(name), name if isinstance(file, bytes) else str(file))

    def __getitem__(self, name: str) -> Any:
        name = self._full_name(name)
        file = self._files[name]
        if isinstance(file, Path) and file.is_dir():
            return file
        if name.endswith(".ecsv"):
            table = self.plain_table(name)
            return table.to_astropy() if (has_astropy() if self._astropy is None else self._astropy) else table
        if name.endswith(".npy"):
            return Array(np.load(io.BytesIO(file) if isinstance(file, bytes) else file), self._unit_of(name))
        return json.loads(self.read_bytes(name)) if name.endswith(".json") else self.read_bytes(name)

    def __contains__(self, name: object) -> bool:
        return name in self._files or f"{name}.ecsv" in self._files

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __repr__(self) -> str:
        return f"<Products: {', '.join(self._files)}>"

    def _full_name(self, name: str) -> str:
        if name not in self:
            raise KeyError(f"there is no product {name!r}; there are {', '.join(self._files) or 'none'}")
        return name if name in self._files else f"{name}.ecsv"

    def _main_name(self) -> str:
        tables = [name for name in self._files if name.endswith(".ecsv")]
        if self._main in tables:
            return self._main
        if len(tables) != 1:
            raise KeyError(f"no one table is the main one; name one of {', '.join(self._files) or 'no products'}")
        return tables[0]

    def _unit_of(self, name: str) -> str:
        """An image has a table of the same name, which describes it."""
        table = name.removesuffix(".npy") + ".ecsv"
        unit = self.plain_table(table).meta.get("unit") if table in self._files else ""
        return unit if isinstance(unit, str) else ""
