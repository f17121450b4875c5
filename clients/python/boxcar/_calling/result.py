"""What a task's function returns."""

import json
from typing import Any

import numpy as np

from .._products.products import Products
from .._products.table import Table


def _with_arrays(value: Any) -> Any:
    """JSON has null for a number that is not finite."""
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    if not isinstance(value, list) or not value:
        return value
    if all(item is None or type(item) in (int, float) for item in value):
        return np.array(value, np.float64 if None in value else None)
    return [_with_arrays(item) for item in value]


class Result(dict[str, Any]):
    """What the task's command prints under `--json`, with lists of numbers as arrays.

    A name that is not among those gives a column of the main table, such as a halo catalog's "mass".
    """

    def __init__(self, text: bytes, products: Products) -> None:
        value = json.loads(text)
        # A catalog's rows stay as they are. Its table has them as columns, and an array for each would be slow.
        super().__init__({key: item if _is_rows(item) else _with_arrays(item) for key, item in value.items()})
        self.products = products
        self._columns: Table | None = None

    @property
    def table(self) -> Any:
        """The table that the command prints."""
        return self.products.table

    def __missing__(self, name: str) -> Any:
        if self._columns is None:
            has_table = any(file.endswith(".ecsv") for file in self.products)
            self._columns = self.products.plain_table() if has_table else Table({}, {})
        if name not in self._columns.columns:
            raise KeyError(f"there is no {name!r}; there are {', '.join({**self, **self._columns.columns})}")
        return self._columns[name]


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)
