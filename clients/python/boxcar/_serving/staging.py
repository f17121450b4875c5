"""Where an offer's one copy goes. On the server's node that is memory which both share, and otherwise our own."""

import contextlib
import mmap
import os
from collections.abc import Sequence

import numpy as np

from .._messages import Block
from .handshake import TOKEN, is_private


class Staging:
    def __init__(self, token: object) -> None:
        """`token` is the `memory` of the server's welcome. On another node there is no such file."""
        self._memory: Block = np.empty(0, np.uint8)
        self._file: int | None = None
        if not TOKEN.fullmatch(str(token)) or os.environ.get("BOXCAR_SHARED_MEMORY") == "0":
            return
        path = f"/dev/shm/boxcar-{token}"
        with contextlib.suppress(OSError):
            self._file = os.open(path, os.O_RDWR | os.O_NOFOLLOW)
            os.unlink(path)
        if self._file is not None and not is_private(self._file):
            self.close()

    @property
    def is_shared(self) -> bool:
        return self._file is not None

    def reserve(self, sizes: Sequence[int]) -> list[Block]:
        """A block of each size, at a multiple of 8 bytes. The memory is kept: new pages cost more than the copy."""
        starts = [0]
        for size in sizes:
            starts.append(starts[-1] + (size + 7) // 8 * 8)
        if starts[-1] >= self._memory.size:
            self._grow(starts[-1] + starts[-1] // 8 + 8)
        return [self._memory[start : start + size] for start, size in zip(starts, sizes, strict=False)]

    def close(self) -> None:
        self._memory = np.empty(0, np.uint8)
        if self._file is not None:
            os.close(self._file)
        self._file = None

    def _grow(self, capacity: int) -> None:
        self._memory = np.empty(0, np.uint8)
        if self._file is not None:
            try:
                # The pages are claimed first. Writing to one that a full /dev/shm cannot give would kill the process.
                os.posix_fallocate(self._file, 0, capacity)
                self._memory = np.frombuffer(mmap.mmap(self._file, capacity), np.uint8)
                return
            except OSError:
                self.close()
        self._memory = np.empty(capacity, np.uint8)
