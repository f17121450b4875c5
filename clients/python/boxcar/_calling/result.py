"""What a task's function returns."""

import io
import json
from typing import Any

import numpy as np

from .._products.ecsv import parse_header
from .._products.products import Products
from .._products.table import Table


def _with_arrays(value: Any, dtype: type) -> Any:
    """JSON has null for a number that is not finite. A catalog's rows stay as they are: its table has the columns."""
    if isinstance(value, dict):
        return {key: _with_arrays(item, float) for key, item in value.items()}
    if isinstance(value, list) and value and all(item is None or type(item) in (int, float) for item in value):
        return np.array(value, dtype)
    return value


class Result(dict[str, Any]):
    """What the task's command prints under `--json`, with lists of numbers as arrays.

    A name that is not among those gives a column of the main table, such as a halo catalog's "mass".
    """

    def __init__(self, text: bytes, products: Products, table: str | None) -> None:
        """`table` names the main one among the products."""
        # JSON does not tell a real number that happens to be whole from a count, but the table does.
        columns = parse_header(io.BytesIO(products.read_bytes(table)))[0] if table else []
        counts = [column["name"] for column in columns if column["datatype"] == "int64"]
        for key, item in json.loads(text).items():
            self[key] = item if key == "conventions" else _with_arrays(item, int if key in counts else float)
        self.products = products
        self._columns = None if table else Table({}, {})

    @property
    def table(self) -> Any:
        """The table that the command prints."""
        return self.products.table

    def __missing__(self, name: str) -> Any:
        if self._columns is None:
            self._columns = self.products.plain_table()
        if name not in self._columns.columns:
            raise KeyError(f"there is no {name!r}; there are {', '.join({**self, **self._columns.columns})}")
        return self._columns[name]
