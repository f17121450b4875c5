"""Prints what Boxcar must know of a task before step 0, as JSON: inspect_task.py TASK.py.

Every rank asks, so this reads the task's text, and neither runs it nor imports numpy.
"""

from __future__ import annotations

import ast
import importlib.util
import json
import sys
from pathlib import Path

KINDS = {bool: "boolean", int: "integer", float: "number", str: "string"}
SIGNATURES = {"run": "run(snapshot, out)", "each_box": "each_box(snapshot, box)"}


def kind_of(items: list[object]) -> str | None:
    kinds = {KINDS.get(type(item)) for item in items} or {"string"}
    return "number" if kinds == {"integer", "number"} else kinds.pop() if len(kinds) == 1 else None


def option_of(name: str, default: ast.expr | None, line: int) -> dict[str, object]:
    try:
        value = None if default is None else ast.literal_eval(default)
    except ValueError:
        value = None
    is_list = isinstance(value, (list, tuple))
    kind = kind_of(list(value) if isinstance(value, (list, tuple)) else [value])
    if kind is None or "Infinity" in json.dumps(value).replace('"Infinity', ""):
        raise ValueError(
            f"line {line}: the option {name} needs a default that is written out: "
            "a finite number, text, True or False, or a list of one of those"
        )
    return {"kind": kind, "isList": is_list, "fallback": value}


def options_of(function: ast.FunctionDef) -> dict[str, dict[str, object]]:
    """Its parameters after the first two."""
    arguments = function.args
    leading = [*arguments.posonlyargs, *arguments.args]
    if len(leading) < 2:
        raise ValueError(f"line {function.lineno}: expected def {SIGNATURES[function.name]}")
    defaults = [*[None] * len(leading), *arguments.defaults][-len(leading) :] + arguments.kw_defaults
    pairs = list(zip(leading + arguments.kwonlyargs, defaults))[2:]  # noqa: B905 (An old Python must get as far as its message.)
    return {argument.arg: option_of(argument.arg, default, argument.lineno) for argument, default in pairs}


def inspect(path: Path) -> dict[str, object]:
    if sys.version_info[:2] < (3, 10) or importlib.util.find_spec("numpy") is None:
        raise ValueError(f"{sys.executable} must be Python 3.10 or later, with numpy; name another in BOXCAR_PYTHON")
    body = ast.parse(path.read_bytes(), path).body
    functions = {node.name: node for node in body if isinstance(node, ast.FunctionDef) and node.name in SIGNATURES}
    if "run" not in functions:
        raise ValueError(f"the file must have def {SIGNATURES['run']}; a script that reads a plotfile is a `command`")
    options: dict[str, dict[str, object]] = {}
    for function in functions.values():
        for name, option in options_of(function).items():
            if options.setdefault(name, option) != option:
                raise ValueError(f"the option {name} must have the same default in run and each_box")
    return {"options": options, "hasEachBox": "each_box" in functions}


try:
    print(json.dumps(inspect(Path(sys.argv[1]))))
except SyntaxError as error:
    print(json.dumps({"problem": f"line {error.lineno}: {error.msg}"}))
except (ValueError, OSError) as error:
    print(json.dumps({"problem": str(error)}))
