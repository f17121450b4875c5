"""The processes of a simulation: one alone, or those of an mpi4py communicator."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from mpi4py import MPI

Value = TypeVar("Value")

_GREETING_TAG = 0x4258
_LONGEST_GREETING = 4096


def mpi_split() -> MPI.Intracomm:
    """Gives the simulation's own ranks, to use in place of `MPI.COMM_WORLD`. Call it first, on all of them.

    They are all ranks, or its share of `mpirun -n 6 python code.py : -n 2 boxcar serve`.
    """
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    # The server learns from this that it shares its launch.
    world.Allgather([np.zeros(1, np.intc), MPI.INT], [np.empty(world.size, np.intc), MPI.INT])
    return MPI.Intracomm(world.Split(0, world.rank))


class Group:
    """`broadcast`, `gather` and `max` are collective."""

    def __init__(self, comm: MPI.Comm | None) -> None:
        self._comm = comm
        self.rank = 0 if comm is None else comm.Get_rank()
        self.size = 1 if comm is None else comm.Get_size()

    def broadcast(self, value: Value) -> Value:
        shared: Value = value if self._comm is None else self._comm.bcast(value)
        return shared

    def gather(self, value: Value) -> list[Value]:
        """Gives every rank all the values."""
        return [value] if self._comm is None else self._comm.allgather(value)

    def max(self, value: int) -> int:
        if self._comm is None:
            return value
        from mpi4py import MPI

        greatest = np.empty(1, np.int64)
        self._comm.Allreduce(np.array([value], np.int64), greatest, MPI.MAX)
        return int(greatest[0])

    def before_finalize(self, action: Callable[[], object]) -> None:
        """In a shared launch MPI.Finalize waits for the server, which must therefore have been told of the end."""
        if self._comm is not None:
            from mpi4py import MPI

            def call(*_: object) -> None:
                action()

            MPI.COMM_SELF.Set_attr(MPI.Comm.Create_keyval(delete_fn=call), True)

    def hear_greeting(self) -> str | None:
        """On rank 0. The run's folder, if a server shares the launch. It sends that before the split."""
        if self._comm is None:
            return None
        from mpi4py import MPI

        world = MPI.COMM_WORLD
        status = MPI.Status()
        deadline = time.monotonic() + (1 if self.size < world.size else 0)
        while time.monotonic() < deadline:
            if world.Iprobe(MPI.ANY_SOURCE, _GREETING_TAG, status):
                folder = bytearray(_LONGEST_GREETING)
                world.Recv([folder, MPI.BYTE], status.source, _GREETING_TAG)
                return os.fsdecode(bytes(folder).rstrip(b"\0"))
        return None
