"""A simulation for test/run/adaptor/census.js. Its arguments are key=value, and it logs its steps in the file `log`.

The domain is 4^3 cells of size 1, in slabs along x. At step n, n % 3 coarse cells along z are refined over a quarter
of the cross-section, by 2. Each of the 64 cells has one particle.
"""

import itertools
import os
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import boxcar

given = dict(word.split("=") for word in sys.argv[1:])
comm = boxcar.mpi_split() if "mpi" in given else None
rank, ranks = (0, 1) if comm is None else (comm.rank, comm.size)
last = int(given.get("last", 2))
scratch: dict[tuple[int, ...], Any] = {}


def log(text: str) -> None:
    if rank == 0:
        with open("log", "a") as file:
            file.write(f"{text} ")


def patch(step: int, level: int, first: Sequence[int], shape: Sequence[int]) -> boxcar.Patch:
    """Three ways to hold a field: in C order; as float32 with x fastest, inside ghost cells; and as a function."""
    x, y, z = (np.indices(shape) + np.reshape(first, (3, 1, 1, 1)) + 0.5) / 2**level
    values = x + 10 * y + 100 * z + step
    ghosted = np.asfortranarray(np.pad(values, 1), np.float32)
    is_faulty = given.get("fault") == "shape" and step == 1 and rank == ranks - 1

    def late() -> Any:
        Path("computed").touch()
        # Every box of this shape fills the same array.
        work = scratch.setdefault(values.shape, np.empty(shape))
        work[...] = values
        return work[:, 1:] if is_faulty else work

    fields: dict[str, Any] = {"u": values, "v": ghosted[1:-1, 1:-1, 1:-1], "w": late}
    if step == 1:
        faults: dict[str, Any] = {"new": {"x": values}, "unit": {"u": boxcar.Array(values, "K")}}
        fields |= faults.get(given.get("fault", ""), {})
    return boxcar.Patch(first, fields, level)


def mesh(step: int) -> list[boxcar.Patch]:
    boxes = [patch(step, 0, (i, 0, 0), (1, 4, 4)) for i in range(4)]
    boxes += [patch(step, 1, (2, 2, 2 * k), (4, 4, 2)) for k in range(step % 3)]
    if given.get("fault") == "overlap" and step == 1:
        boxes.append(boxes[0])
    return boxes[::-1][rank::ranks]


def particles() -> dict[str, dict[str, Any]]:
    """Only the last rank has any."""
    x, y, z = np.indices((4, 4, 4)).reshape(3, -1) + 0.5
    ids = np.arange(1, 65)
    return {"dust": {"x": x, "y": y, "z": z, "id": ids, "mass": 2 * ids}} if rank == ranks - 1 else {}


with boxcar.connect((4, 4, 4), periodic=True, parameters={"own.rate": (1, 0, 10)}, comm=comm) as run:
    is_connected = run.is_connected
    rate = run.parameters["own.rate"]
    for step in itertools.count():
        if given.get("fault") == "raise" and step == 2:
            raise ZeroDivisionError
        if given.get("fault") == "crash" and step == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        is_last = step == last or Path("end").exists()
        if run.offer(step, step / 2, mesh(step), particles=particles(), ratios=[2], last=is_last):
            log(str(step))
        if run.is_connected != is_connected:
            is_connected = run.is_connected
            log("found" if is_connected else "lost")
        if run.parameters["own.rate"] != rate:
            rate = run.parameters["own.rate"]
            log(f"rate={rate}")
        if run.should_checkpoint or run.should_stop or given.get("hold") == str(step):
            log(f"checkpoint={run.should_checkpoint} stop={run.should_stop} secure={run.secure()}")
        while given.get("hold") == str(step) and not Path("go").exists():
            time.sleep(0.01)
        if is_last or run.should_stop:
            break
    if "finalize" in given:
        sys.modules["mpi4py.MPI"].Finalize()
