"""Reads the ECSV tables that Boxcar writes. Their headers use only a little of YAML, an entry to a line."""

import csv
import io
import itertools
import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._errors import InputError
from .table import Array, Table

_FORMAT = 1

# What YAML spells otherwise than JSON: quoted text with its long escapes, plain keys, and numbers that are not finite.
_YAML_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|\b[A-Za-z]\w*(?=:)|\.inf|\.nan')
_ESCAPE = re.compile(r"\\U([\da-f]{8})|\\.")
_NOT_FINITE = {".inf": "Infinity", ".nan": "NaN"}

_TYPES = {"float64": "f8", "int64": "i8", "bool": "U5"}


def _as_json(match: re.Match[str]) -> str:
    token = match[0]
    if token.startswith('"'):
        return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)) if escape[1] else escape[0], token)
    return _NOT_FINITE.get(token, f'"{token}"')


def _parse_yaml(text: str) -> Any:
    return json.loads(_YAML_TOKEN.sub(_as_json, text))


def parse_header(lines: Iterable[bytes]) -> tuple[list[dict[str, str]], dict[str, Any]]:
    """Gives the columns' declarations and the conventions. It takes one line more than the header has."""
    header = [line.decode().rstrip("\n") for line in itertools.takewhile(lambda line: line.startswith(b"#"), lines)]
    if f"#   boxcar_table_format: {_FORMAT}" not in header:
        raise ValueError(f"it is not a table of Boxcar's in format {_FORMAT}")
    declarations = [_parse_yaml(line[4:]) for line in header if line.startswith("# - ")]
    meta = _parse_yaml("{" + ",".join(line[4:] for line in header if line.startswith("#   ")) + "}")
    return declarations, meta


def _parse_body(text: str, types: list[str]) -> list[Any]:
    rows = csv.reader(io.StringIO(text, newline=""))
    if not next(rows, None):
        return []
    if "string" in types or not (body := text[text.index("\n") + 1 :]) or '"' in body:
        cells = list(zip(*rows, strict=True)) or [()] * len(types)
        return [np.array(column, str).astype(_TYPES.get(kind, str)) for column, kind in zip(cells, types, strict=True)]
    # numpy's own parser is far faster on a large catalog.
    record = [(f"c{n}", _TYPES[kind]) for n, kind in enumerate(types)]
    records = np.loadtxt(io.StringIO(body), record, delimiter=",", ndmin=1)
    return [records[name].copy() for name, _ in record]


def parse_table(data: bytes, name: str) -> Table:
    """`name` is for messages."""
    try:
        if not data.endswith(b"\n"):
            raise ValueError("its last line is unfinished; was the file cut short?")
        declarations, meta = parse_header(io.BytesIO(data))
        start = re.search(rb"\n(?!#)", data)
        bodies = _parse_body(data[start.end() if start else 0 :].decode(), [each["datatype"] for each in declarations])
        columns = {
            each["name"]: Array(
                values == "True" if each["datatype"] == "bool" else values,
                each.get("unit", ""),
                each.get("description", ""),
            )
            for each, values in zip(declarations, bodies, strict=True)
        }
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    return Table(columns, meta)
