"""Joining a server, losing it, and joining its successor.

Only rank 0 listens to the server, and passes on what it hears, so all ranks come to the same state at the same step.
"""

import contextlib
import math
import os
import secrets
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .._errors import BoxcarError, InputError
from .group import Group
from .handshake import AbsentError, RefusedError, dial, read_contact
from .link import Message
from .staging import Staging

_DEFAULT_WAIT = 30
_REJOIN_WAIT = 5
# A server sends a heartbeat every 4 seconds, so less silence than this would prove nothing.
_LEAST_SILENCE = 10
# Quick steps are reported in batches, since a message costs more than the rest of such a step.
_REPORT_SECONDS = 0.02


class Moment(NamedTuple):
    step: int
    time: float
    # 0 if there is none.
    scale_factor: float


@dataclass(frozen=True)
class Settings:
    folder: Path
    wait_seconds: int
    stops_on_loss: bool


def read_settings(group: Group, server: str | os.PathLike[str] | None) -> Settings | None:
    """Collective. None if no server is named. Rank 0's environment counts for all: a launcher need not pass it on."""
    words = ["", "", ""]
    if group.rank == 0:
        named = server or group.hear_greeting() or os.environ.get("BOXCAR_SERVER")
        # The program may change its working directory later.
        words = [os.path.abspath(named) if named else "", os.getenv("BOXCAR_WAIT", ""), os.getenv("BOXCAR_ON_LOSS", "")]
    folder, wait, on_loss = group.broadcast(words)
    if not folder:
        return None
    if on_loss not in ("", "continue", "stop"):
        raise InputError("BOXCAR_ON_LOSS must be continue or stop")
    if wait and not (wait.isascii() and wait.isdigit()):
        raise InputError("BOXCAR_WAIT must be a whole number of seconds")
    return Settings(Path(folder), int(wait or _DEFAULT_WAIT), on_loss == "stop")


def reason_in(news: Message) -> str:
    return str(news.get("closing") or news.get("lost") or "it has said something that was not expected")


class Session:
    """One rank's connection to one start of a server."""

    def __init__(self, settings: Settings, group: Group, name: str) -> None:
        contact = read_contact(settings.folder, group.rank, group.size)
        join = {"type": "join", "rank": group.rank, "ranks": group.size, "session": name}
        self.link, welcome = dial(contact, max(settings.wait_seconds, _LEAST_SILENCE), join)
        self.staging = Staging(welcome.get("memory"))
        self.secret = contact.secret
        self.is_described = False
        self.has_stopped = False
        self._quiet: Message = {}
        self._passed: list[tuple[float, ...]] = []
        self._reported_at = 0.0

    def listen(self, may_wait: bool = True) -> Message:
        """On rank 0. The server's next message, or one that says how it was lost."""
        while (news := self.link.receive(may_wait)).get("type") == "recall":
            self._quiet = {}
        if news:
            self._quiet = news.get("quiet", {})
        return news

    def ask(self, message: Message) -> Message:
        self._report_passed()
        self.link.send(message)
        return self.listen()

    def plan(self, before: Moment, now: Moment, is_last: bool, attributes: Message) -> Message:
        """On rank 0. Empty if the step needs no asking."""
        if news := self.listen(may_wait=False):
            return news
        if is_last or not self._is_quiet(before, now):
            return self.ask(
                {"type": "step", "step": now.step, "time": now.time, "last": is_last, "attributes": attributes}
            )
        self._passed.append(now if now.scale_factor > 0 else now[:2])
        if time.monotonic() > self._reported_at + _REPORT_SECONDS and not self.link.is_sending:
            self._report_passed()
        return {}

    def close(self) -> None:
        self.link.close()
        self.staging.close()

    def _is_quiet(self, before: Moment, now: Moment) -> bool:
        """The server's limits hold only while no clock runs backwards."""
        limits = self._quiet
        return bool(
            now.step < limits.get("step", 0)
            and before.time <= now.time < limits.get("time", math.inf)
            and before.scale_factor <= now.scale_factor < limits.get("scaleFactor", math.inf)
        )

    def _report_passed(self) -> None:
        if self._passed:
            self.link.send({"type": "pass", "steps": self._passed})
            self._passed = []
            self._reported_at = time.monotonic()


def _join_within(settings: Settings, group: Group, name: str, seconds: int) -> Session | str:
    """Gives the reason if it fails. The folder may still have the files of a dead server, so each try reads them."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return Session(settings, group, name)
        except RefusedError as error:
            return f"the server in {settings.folder} cannot be used: {error}"
        except AbsentError as error:
            if time.monotonic() >= deadline:
                return f"no server has answered in {settings.folder} within {seconds} s (BOXCAR_WAIT): {error}"
        time.sleep(0.05)


def join(settings: Settings, group: Group, seconds: int) -> Session:
    """Collective, and so is its failure. Rank 0 goes first, so that the others do not wait for an absent server."""
    name = group.broadcast(secrets.token_hex(32))
    outcome = _join_within(settings, group, name, seconds) if group.rank == 0 else ""
    if reason := group.broadcast(outcome if isinstance(outcome, str) else ""):
        raise BoxcarError(reason)
    if group.rank > 0:
        outcome = _join_within(settings, group, name, seconds)
    reason = max(group.gather(outcome if isinstance(outcome, str) else ""))
    if isinstance(outcome, str):
        raise BoxcarError(outcome)
    if reason:
        outcome.close()
        raise BoxcarError(reason)
    return outcome


class Successor:
    """Looks for a new server in the folder of one that was lost. Each start of a server has a new secret."""

    def __init__(self, settings: Settings, group: Group, secret: str) -> None:
        self._settings = settings
        self._group = group
        self._secret = secret
        self._looked_at = -math.inf

    def join(self) -> Session | None:
        """Collective."""
        if not self._group.broadcast(self._group.rank == 0 and self._has_come()):
            return None
        try:
            session = join(self._settings, self._group, _REJOIN_WAIT)
        except BoxcarError as error:
            tell(self._group, str(error))
            return None
        tell(self._group, "a new server takes the steps from here on")
        return session

    def _has_come(self) -> bool:
        if self._settings.stops_on_loss or time.monotonic() < self._looked_at + 1:
            return False
        self._looked_at = time.monotonic()
        try:
            secret = read_contact(self._settings.folder, 0, 1).secret
        except (AbsentError, RefusedError):
            return False
        is_new = secret != self._secret
        self._secret = secret
        return is_new


def tell(group: Group, text: str) -> None:
    """Not a warning, which a program may have made an error. Nor does a log that cannot be written end it."""
    if group.rank == 0:
        with contextlib.suppress(OSError):
            print(f"boxcar client: {text}", file=sys.stderr, flush=True)
