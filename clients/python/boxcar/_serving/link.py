"""Frames over one socket. No wait outlasts the limit on the server's silence."""

import contextlib
import json
import select
import socket
import struct
import threading
from collections.abc import Mapping, Sequence
from typing import Any

from .._messages import Block, to_json

Message = dict[str, Any]

_MAGIC = b"BXCR"
_HEAD = struct.Struct("<4sII")
_LONGEST_MESSAGE = 16 << 20
_CONNECT_SECONDS = 5

# A program may have restored the default action of SIGPIPE, which would kill it.
_NO_SIGNAL = getattr(socket, "MSG_NOSIGNAL", 0)


def _frame(message: Mapping[str, object], data_bytes: int = 0) -> bytes:
    text = to_json(message)
    return _HEAD.pack(_MAGIC, len(text), data_bytes) + text


class Link:
    """Sending never raises: after a failure, the next `receive` gives `{"lost": REASON}`."""

    def __init__(self, host: str, port: int, silence_seconds: int) -> None:
        self._socket = socket.create_connection((host, port), _CONNECT_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)
        self._silence_seconds = silence_seconds
        self._arrived = bytearray()
        # While there is a thread, it alone writes to the socket.
        self._sender: threading.Thread | None = None

    @property
    def is_sending(self) -> bool:
        return self._sender is not None and self._sender.is_alive()

    def send(self, message: Mapping[str, object]) -> None:
        self.finish_sending()
        self._write(_frame(message))

    def begin_sending(self, arrays: Sequence[Block]) -> None:
        """They must stay as they are until `finish_sending` has returned."""
        self._sender = threading.Thread(target=self._write_arrays, args=[arrays], name="boxcar-offer")
        self._sender.start()

    def finish_sending(self) -> None:
        if self._sender is not None:
            self._sender.join()
        self._sender = None

    def receive(self, may_wait: bool = True) -> Message:
        """The next message that is not a heartbeat. It is empty if there is none, and it may not wait."""
        while True:
            message = self._take_frame()
            if message:
                return message
            if message is not None:
                continue
            try:
                chunk = self._socket.recv(1 << 16)
            except BlockingIOError:
                if not may_wait:
                    return {}
                if not self._is_ready(select.POLLIN):
                    return {"lost": "it has fallen silent"}
                continue
            except OSError:
                chunk = b""
            if not chunk:
                return {"lost": "the connection has closed"}
            self._arrived += chunk

    def close(self) -> None:
        if self.is_sending:
            self._shut_down()
        self.finish_sending()
        # Closing with heartbeats unread would reset the connection, and lose what is still on its way.
        with contextlib.suppress(OSError):
            while self._socket.recv(1 << 16):
                pass
        self._socket.close()

    def _take_frame(self) -> Message | None:
        if len(self._arrived) < _HEAD.size:
            return None
        magic, text_bytes, data_bytes = _HEAD.unpack_from(self._arrived)
        end = _HEAD.size + text_bytes
        if magic == _MAGIC and text_bytes <= _LONGEST_MESSAGE and data_bytes == 0:
            if len(self._arrived) < end:
                return None
            with contextlib.suppress(ValueError):
                message = json.loads(self._arrived[_HEAD.size : end])
                if isinstance(message, dict):
                    del self._arrived[:end]
                    return message
        return {"lost": "it does not speak Boxcar's protocol"}

    def _is_ready(self, event: int) -> bool:
        """Waits a second at a time, so that time in which this process was itself suspended does not count."""
        watcher = select.poll()
        watcher.register(self._socket, event)
        return any(watcher.poll(1000) for _ in range(self._silence_seconds))

    def _write_arrays(self, arrays: Sequence[Block]) -> None:
        for array in arrays:
            if array.size > 0:
                self._write(_frame({"type": "array"}, array.size))
                self._write(array.data)

    def _write(self, data: bytes | memoryview) -> None:
        """After a failure nothing more is sent, since a frame may have been cut."""
        rest = memoryview(data)
        while rest:
            try:
                rest = rest[self._socket.send(rest, _NO_SIGNAL) :]
            except OSError as error:
                if not (isinstance(error, BlockingIOError) and self._is_ready(select.POLLOUT)):
                    self._shut_down()
                    return

    def _shut_down(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
