"""Messages to and from a process of Boxcar's: a line of JSON, and then as many blocks of bytes as it has `sizes`."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.uint8]


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    raise TypeError(f"expected numbers, text or lists of them, not {type(value).__name__}")


def to_json(value: object) -> bytes:
    """Takes numpy's numbers and paths too. NaN and infinities raise ValueError, since JSON has none."""
    return json.dumps(value, default=_plain, allow_nan=False, separators=(",", ":")).encode()


def write_message(stream: IO[bytes], head: Mapping[str, object], blocks: Sequence[bytes] = ()) -> None:
    stream.write(to_json({**head, "sizes": [len(block) for block in blocks]}) + b"\n")
    for block in blocks:
        stream.write(block)
    stream.flush()


def read_message(stream: Any) -> tuple[dict[str, Any], list[Block]]:
    """`stream` is buffered and binary. Raises EOFError if it ends first."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    head = json.loads(line)
    blocks = [np.empty(size, np.uint8) for size in head.pop("sizes")]
    for block in blocks:
        if stream.readinto(block.data) < block.size:
            raise EOFError
    return head, blocks
