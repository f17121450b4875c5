"""Loads a user's task once, and runs it for each message from a rank, until that rank has gone."""

import inspect
import os
import pickle
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._messages import Block, read_message, write_message
from .output import Output
from .snapshot import Box, Snapshot

Reply = tuple[dict[str, Any], list[bytes]]

_CHANNEL = 3
_OURS = str(Path(__file__).parents[1]) + os.sep


def _load(path: Path) -> types.ModuleType:
    """Under a name of its own, so that a file called yt.py does not stand in for that package."""
    module = types.ModuleType("boxcar_task")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _call(function: Any, first: object, second: object, options: dict[str, Any]) -> Any:
    """Each function gets the options that it names. JSON does not keep a float's point, or tell a tuple from a list."""
    given = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name in options:
            given[name] = _like(parameter.default, options[name])
    result = function(first, second, **given)
    if inspect.isgenerator(result) or inspect.iscoroutine(result):
        raise TypeError(f"{function.__name__} must be a plain function, with no yield or async")
    return result


def _like(default: object, value: Any) -> Any:
    if isinstance(default, list | tuple):
        model = 0.0 if any(isinstance(item, float) for item in default) else None
        return type(default)(_like(model, item) for item in value)
    return float(value) if isinstance(default, float) else value


def _answer(task: types.ModuleType, request: dict[str, Any], blocks: list[Block]) -> Reply:
    snapshot = Snapshot(request["snapshot"])
    remaining = iter(blocks)
    boxes = [Box(snapshot, layout, remaining) for layout in request.get("boxes", ())]
    if request["call"] == "each_box":
        return {}, [pickle.dumps(_call(task.each_box, snapshot, box, request["options"])) for box in boxes]
    if "boxes" in request:
        snapshot.boxes = boxes
    # These come from the same task, on the job's other ranks.
    snapshot.results = [pickle.loads(block.data) for block in remaining]
    out = Output(request["folder"])
    result = _call(task.run, snapshot, out, request["options"])
    message, products = out.as_message()
    if result is not None and not message["products"] and not any(out.folder.glob("*")):
        raise InputError("run has returned a value and written nothing; save it with out.table, out.array or out.file")
    return message, products


def _describe(error: BaseException, path: Path) -> dict[str, Any]:
    """The place is the innermost that is not in a library."""
    frames = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        frames.append((error.filename, error.lineno))
    libraries = (_OURS, os.path.dirname(os.__file__) + os.sep)
    own = [
        (file, line)
        for file, line in frames
        if file == str(path) or (os.path.isabs(file) and not file.startswith(libraries) and "-packages/" not in file)
    ]
    file, line = own[-1] if own else (str(path), None)
    return {
        "name": type(error).__name__,
        "message": str(error),
        "file": file,
        "line": line,
        "traceback": "".join(traceback.format_exception(error)),
    }


def host(path: Path) -> None:
    # A program that the task starts must not hold the channel open.
    os.set_inheritable(_CHANNEL, False)
    task = None
    with open(_CHANNEL, "rb") as requests, open(_CHANNEL, "wb", closefd=False) as replies:
        while True:
            try:
                request, blocks = read_message(requests)
            except (EOFError, ConnectionError):
                return
            try:
                task = task or _load(path)
                reply = _answer(task, request, blocks)
            except (Exception, SystemExit) as error:
                reply = {"error": _describe(error, path)}, []
            # The step's data is not kept while the process waits.
            del blocks
            write_message(replies, *reply)
            del reply
