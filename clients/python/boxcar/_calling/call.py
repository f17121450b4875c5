"""One call of a task: `boxcar call` gets a request on its standard input, and prints a message."""

import contextlib
import io
import os
import re
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import BoxcarError, InputError
from .._messages import read_message, to_json
from .._products.products import Products
from .arrays import as_fields, has_x_fastest, memory_file, require_no_unit, unit_of, write_array
from .command import boxcar_command
from .result import Result

_FORMAT = 1
_BAD_INPUT = 2
_PREFIX = "boxcar: "

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | Sequence[PathLike] | ArrayLike | Mapping[str, ArrayLike]


def _paths_in(source: Any) -> list[str] | None:
    items = source if isinstance(source, list | tuple) else [source]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        return None
    return [os.fsdecode(item) for item in items]


def _in_python(name: str) -> str:
    return re.sub("[A-Z]", lambda letter: f"_{letter[0].lower()}", name)


def _given(values: Mapping[str, object]) -> dict[str, object]:
    for name, value in values.items():
        spelt = _in_python(name)
        require_no_unit(value, spelt)
        try:
            to_json(value)
        except (TypeError, ValueError):
            raise InputError(f"{spelt}: expected finite numbers, text or lists of them, not {value!r}") from None
    return {name: value for name, value in values.items() if value is not None}


def _cell_sides(cell_size: Any, fields: Mapping[str, NDArray[Any]]) -> list[float]:
    if not fields:
        raise InputError("cell_size: only an array takes one for each axis; for a file, give one number")
    dimensions = next(iter(fields.values())).ndim
    sides = np.asarray(cell_size)
    if sides.shape != (dimensions,) or sides.dtype.kind not in "fiu" or not (sides > 0).all():
        raise InputError(f"cell_size: expected a positive number, or {dimensions} of them, not {cell_size!r}")
    return [float(side) for side in sides]


def _with_keywords(message: str, names: Iterable[str]) -> str:
    """The command's messages name its flags and a deck's keys. Here the same things are keywords."""
    message = message.replace("--periodic, --periodic-axes or geometry.is_periodic", "--periodic")
    message = message.replace(" or a task's key analysis.TASK.field", "")
    keywords = {_in_python(name).replace("_", "-"): f"{_in_python(name)}=" for name in names}
    return re.sub(r"(?<= )--([a-z][a-z0-9-]*)", lambda flag: keywords.get(flag[1], flag[0]), message)


def _start(task: str, ranks: int | None, files: Sequence[IO[bytes]]) -> subprocess.Popen[bytes]:
    words = [*boxcar_command(), "call", task, *([] if ranks is None else [f"--ranks={ranks}"])]
    pipe = subprocess.PIPE
    # A rank of an mpi4py job may call this, and the command must not take itself for that rank.
    env = {**os.environ, "BOXCAR_MPI": "none"}
    try:
        descriptors = [file.fileno() for file in files]
        return subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=pipe, pass_fds=descriptors, env=env)
    except OSError as error:
        raise BoxcarError(f"{words[0]} could not be started: {error.strerror}") from None


def _failure(status: int, stderr: str, names: Iterable[str]) -> BoxcarError:
    _, found, message = f"\n{stderr}".partition(f"\n{_PREFIX}")
    if found:
        return (InputError if status == _BAD_INPUT else BoxcarError)(_with_keywords(message.strip(), names))
    ending = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
    return BoxcarError(f"boxcar {ending}\n{stderr}".strip())


def call(
    task: str, source: Any, options: Mapping[str, object], *, ranks: int | None, out: PathLike | None, **about: object
) -> Result:
    """`options` and `about`, which describes the input, have the names that Boxcar's library gives them."""
    paths = _paths_in(source)
    fields = {} if paths else as_fields(source)
    request: dict[str, Any] = {
        "format": _FORMAT,
        "options": _given(options),
        **_given({"paths": paths, "out": out, **about}),
    }
    if fields:
        sources = source if isinstance(source, Mapping) else {"value": source}
        request["units"] = {name: unit_of(values) for name, values in sources.items()}
    if np.ndim(request.get("cellSize", 0)) > 0:
        request["cellSides"] = _cell_sides(request.pop("cellSize"), fields)
    with contextlib.ExitStack() as stack:
        files = {name: stack.enter_context(memory_file()) for name in fields}
        request["arrays"] = {name: f"/dev/fd/{file.fileno()}" for name, file in files.items()}
        process = stack.enter_context(_start(task, ranks, list(files.values())))
        stack.callback(process.kill)
        # The copy is made while the command starts. It opens the files only once it has the request.
        fortran_order = all(map(has_x_fastest, fields.values()))
        for name, array in fields.items():
            write_array(files[name], array, fortran_order)
        stdout, stderr = process.communicate(to_json(request))
        # Freeing the copy's pages takes a while, and need not hold up the caller.
        for file in files.values():
            last_use = threading.Thread(target=os.close, args=[os.dup(file.fileno())])
            file.close()
            last_use.start()
    if process.returncode != 0:
        raise _failure(process.returncode, stderr.decode(errors="replace"), [*options, *about, "ranks", "out"])
    sys.stderr.write(stderr.decode(errors="replace"))
    head, (result, *contents) = read_message(io.BytesIO(stdout))
    places: Sequence[Path | bytes] = (
        [block.tobytes() for block in contents]
        if out is None
        else [Path(out, name).absolute() for name in head["products"]]
    )
    table = head.get("table")
    return Result(result.tobytes(), Products(dict(zip(head["products"], places, strict=True)), table), table)
