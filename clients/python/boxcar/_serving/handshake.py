"""Finds a server through its run's folder. Each end then proves that it knows the secret there, which is never sent."""

import hmac
import json
import os
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from .link import Link, Message

_PROTOCOL = 1
TOKEN = re.compile("[0-9a-f]{64}")


class AbsentError(Exception):
    """The server may yet come."""


class RefusedError(Exception):
    """The server will not change its mind."""


@dataclass(frozen=True)
class Contact:
    secret: str = field(repr=False)
    host: str
    port: int


def is_private(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    return status.st_uid == os.geteuid() and status.st_mode & 0o077 == 0


def _read_privately(path: Path) -> str:
    try:
        with path.open(encoding="utf8", errors="replace") as file:
            if not is_private(file.fileno()):
                raise RefusedError(f"{path.name} is not private to this user")
            return file.read()
    except OSError as error:
        kind = AbsentError if isinstance(error, FileNotFoundError) else RefusedError
        raise kind(f"{path.name}: {error.strerror}") from None


def read_contact(folder: Path, rank: int, ranks: int) -> Contact:
    secret = _read_privately(folder / "serve.secret").rstrip("\n")
    if not TOKEN.fullmatch(secret):
        raise RefusedError("serve.secret is not a run's secret")
    try:
        record = json.loads(_read_privately(folder / "serve.json"))
        if record["format"] != _PROTOCOL:
            raise RefusedError(
                f"it speaks version {record['format']} of the protocol and this client {_PROTOCOL}; use one Boxcar"
            )
        # Each listener serves an equal run of the ranks.
        listener = record["listeners"][rank * len(record["listeners"]) // ranks]
        return Contact(secret, str(listener["host"]), int(listener["port"]))
    except (ValueError, LookupError, TypeError):
        raise RefusedError("serve.json has no address") from None


def _exchange(link: Link, message: Message) -> Message:
    link.send(message)
    answer = link.receive()
    if "lost" in answer:
        raise AbsentError(answer["lost"])
    if "error" in answer or "closing" in answer:
        raise RefusedError(answer.get("error") or answer.get("closing"))
    return answer


def _shake_hands(link: Link, contact: Contact) -> None:
    ours = secrets.token_hex(32)
    hello = {"call": 1, "name": "hello", "args": {"version": _PROTOCOL, "challenge": ours}}
    theirs = _exchange(link, hello).get("result")

    def proof(role: str) -> str:
        text = f"boxcar-serve {_PROTOCOL} {role} {contact.port} {ours} {theirs}"
        return hmac.new(contact.secret.encode(), text.encode(), "sha256").hexdigest()

    result = _exchange(link, {"call": 2, "name": "prove", "args": proof("client")}).get("result")
    if not isinstance(result, dict) or result.get("proof") != proof("server"):
        raise RefusedError("what listens there does not know the run's secret")


def dial(contact: Contact, silence_seconds: int, join: Message) -> tuple[Link, Message]:
    """Gives the link, and the server's welcome."""
    try:
        link = Link(contact.host, contact.port, silence_seconds)
    except OSError as error:
        hint = "; a server on another node needs --host 0.0.0.0" if contact.host == "127.0.0.1" else ""
        raise AbsentError(f"{contact.host}, port {contact.port}: {error.strerror or error}{hint}") from None
    try:
        _shake_hands(link, contact)
        return link, _exchange(link, join)
    except BaseException:
        link.close()
        raise
