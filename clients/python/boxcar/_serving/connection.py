"""A simulation's calls: connect, offer each step, and close."""

from __future__ import annotations

import atexit
import contextlib
import math
import operator
import os
from collections.abc import Iterator, Mapping, Sequence
from types import TracebackType
from typing import TYPE_CHECKING

from .._errors import BoxcarError, InputError
from .description import Setup, describe_data, names_in, per_axis, require_described
from .group import Group
from .link import Message
from .offer import Field, Offer, Particles, Patch
from .session import Moment, Session, Settings, Successor, join, read_settings, reason_in, tell

if TYPE_CHECKING:
    from mpi4py import MPI

_LONGEST_REASON = 480


class Connection:
    """Made by `connect`. With MPI, every rank makes each call, and an exception from one is raised on all."""

    def __init__(self, group: Group, settings: Settings | None, setup: Setup) -> None:
        #: The value of each parameter that can be steered. Read them at every step.
        self.parameters = {name: float(value) for name, (value, _, _) in setup.parameters.items()}
        #: Whether the last step brought a request to write a checkpoint, or to stop.
        self.should_checkpoint = False
        self.should_stop = False
        self._group = group
        self._settings = settings
        self._session: Session | None = None
        self._successor: Successor | None = None
        self._description: Message = {}
        self._units = dict(setup.units)
        self._attributes: Message = {}
        self._now = Moment(-1, 0, 0)
        self._has_been_accepted = False
        if settings is not None:
            self._session = join(settings, group, settings.wait_seconds)
            # As Python exits, mpi4py finalizes MPI when no more of our code can run.
            atexit.register(self._abandon)
            group.before_finalize(self.close)
            with self._together():
                self._description = setup.describe()
                self._note(setup.attributes)

    @property
    def is_connected(self) -> bool:
        return self._session is not None

    def offer(
        self,
        step: int,
        time: float,
        fields: Mapping[str, Field] | Sequence[Patch],
        *,
        first: Sequence[int] | None = None,
        particles: Particles | None = None,
        attributes: Mapping[str, float | str] | None = None,
        last: bool = False,
        ratios: Sequence[int | Sequence[int]] | None = None,
        level_steps: Sequence[int] | None = None,
        lo: float | Sequence[float] | None = None,
        hi: float | Sequence[float] | None = None,
    ) -> bool:
        """Call it at every step. It copies what the tasks need, if any is due, and says whether one was.

        fields: by name, arrays indexed [x, y, z] whose first cell has the index `first`; or a `Patch` for each box.
            In place of an array, a function gives it only when it is needed. The first step names all fields.
        particles: by species, the columns "x", "y", "z" and "id", and any others. They may lie anywhere.
        attributes: those that have changed, such as "scaleFactor".
        last: whether this is the last step.
        ratios: of each finer level to the one below, for all axes or for each. Finer levels need them.
        level_steps: the steps that each level has taken.
        lo, hi: the corners of a domain that has moved.
        """
        if self._session is None and self._successor is None:
            return False
        before = self._now
        with self._together():
            self._advance(step, time, attributes or {})
            patches = self._patches_of(fields, first)
            names = None if "fields" in self._description else names_in(patches, particles or {})
            if names is None:
                require_described(self._description, patches, particles or {})
        if names is not None:
            with self._together():
                self._description |= describe_data(self._group, names, self._units, self._dimensions)
        if self._session is None and self._successor is not None:
            self._session = self._successor.join()
        session = self._session
        if session is None:
            return False

        self.should_checkpoint = self.should_stop = False
        if not session.is_described:
            session.link.send(self._description)
            session.is_described = True
        is_last = bool(last) or step == self._description.get("lastStep")
        plan = session.plan(before, self._now, is_last, self._attributes) if self._group.rank == 0 else {}
        plan = self._group.broadcast(plan)
        if not plan or not self._expect(session, plan, "plan"):
            return False
        if plan["offer"]:
            with self._together():
                offer = Offer(plan, self._description, patches, particles or {})
            levels = self._group.max(offer.levels)
            with self._together():
                moved = {
                    name: per_axis(name, at, self._dimensions)
                    for name, at in {"lo": lo, "hi": hi}.items()
                    if at is not None
                }
                self._send(session, offer, {"levels": self._levels_of(offer, levels, ratios, level_steps), **moved})
        if plan["wait"]:
            self._hear_verdict(session)
        return bool(plan["offer"])

    def secure(self) -> bool:
        """Call it before a checkpoint of your own. It returns when the queue is on the disk, or False if it is lost."""
        session = self._session
        if session is None:
            return self._settings is None
        # A server that has stopped has put its queue on the disk already.
        if session.has_stopped or not session.is_described:
            return True
        answer = session.ask({"type": "secure"}) if self._group.rank == 0 else {}
        return self._expect(session, self._group.broadcast(answer), "secured")

    def close(self) -> bool:
        """Ends the run, and says whether the server has all that was offered. It needs no MPI."""
        session = self._session
        self._successor = None
        if session is None:
            return self._settings is None
        try:
            news = session.ask({"type": "finish"})
        finally:
            self._abandon()
        if session.has_stopped or news.get("closing", "") is None:
            self._settings = None
            return True
        tell(self._group, f"the server has gone before the end: {reason_in(news)}")
        return False

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        """After an exception the server finishes the steps that it holds, and exits with status 1."""
        if error is None or (isinstance(error, SystemExit) and not error.code):
            self.close()
        else:
            self._abandon()

    @property
    def _dimensions(self) -> int:
        return len(self._description["lo"])

    def _abandon(self) -> None:
        session = self._session
        self._session = self._successor = None
        if session is not None:
            # The steps that were offered are still good.
            session.link.finish_sending()
            session.close()

    @contextlib.contextmanager
    def _together(self) -> Iterator[None]:
        """Collective. A mistake on one rank is told to the server and raised on all, so that none is left waiting."""
        failure: Exception | None = None
        try:
            yield
        except Exception as error:
            failure = error
        if not self._group.max(int(failure is not None)):
            return
        own = "" if failure is None else str(failure) if isinstance(failure, BoxcarError) else repr(failure)
        rank, reason = next((rank, reason) for rank, reason in enumerate(self._group.gather(own)) if reason)
        # Each rank tells the server, which would otherwise take the first to hang up for one that has died.
        if self._session is not None:
            self._session.link.send({"type": "fail", "rank": rank, "reason": reason[:_LONGEST_REASON]})
        self._abandon()
        raise failure or InputError(f"on rank {rank}, {reason}")

    def _note(self, attributes: Mapping[str, float | str]) -> None:
        for name, value in attributes.items():
            if not isinstance(value, str) and not math.isfinite(value):
                raise InputError(f"the attribute {name} is {value}")
            self._attributes[name] = value if isinstance(value, str) else float(value)

    def _advance(self, step: int, time: float, attributes: Mapping[str, float | str]) -> None:
        if operator.index(step) <= self._now.step:
            raise InputError(f"steps must rise from 0, and step {step} comes after {self._now.step}")
        if not math.isfinite(time):
            raise InputError(f"the time is {time} at step {step}")
        if self._now.step >= 0 and time < self._now.time:
            raise InputError(f"the time goes back from {self._now.time} to {time} at step {step}")
        self._note(attributes)
        self._now = Moment(operator.index(step), float(time), float(self._attributes.get("scaleFactor", 0)))

    def _patches_of(
        self, fields: Mapping[str, Field] | Sequence[Patch], first: Sequence[int] | None
    ) -> Sequence[Patch]:
        if not isinstance(fields, Mapping):
            if first is None and isinstance(fields, Sequence) and all(isinstance(patch, Patch) for patch in fields):
                return fields
            raise InputError('expected fields by name, such as {"u": u}, or a list of Patch without `first`')
        if first is not None:
            return [Patch(first, fields)]
        if fields and self._group.size > 1:
            raise InputError("on several ranks, say where each one's arrays lie, with `first`")
        whole = [last + 1 for last in self._description["domain"][self._dimensions :]]
        return [Patch([0] * self._dimensions, fields, shape=whole)] if self._group.size == 1 else []

    def _levels_of(
        self, offer: Offer, count: int, ratios: Sequence[object] | None, steps: Sequence[int] | None
    ) -> list[Message]:
        levels: list[Message] = [{"boxes": offer.boxes_on(level)} for level in range(count)]
        for level in range(1, count):
            if ratios is None or len(ratios) < level or (steps is not None and len(steps) <= level):
                raise InputError(f"there are boxes on level {level}, so `ratios` and any `level_steps` must reach it")
            levels[level]["ratio"] = per_axis("ratios", ratios[level - 1], self._dimensions)
            if steps is not None:
                levels[level]["step"] = steps[level]
        return levels

    def _send(self, session: Session, offer: Offer, layout: Message) -> None:
        # The other ranks hear only heartbeats, which must not pile up.
        if self._group.rank > 0:
            session.link.receive(may_wait=False)
        # The server gave this step's plan only when it had read the last offer, so the memory is free again.
        session.link.finish_sending()
        blocks = session.staging.reserve(offer.sizes)
        head = {"type": "offer", "step": self._now.step, "time": self._now.time, "shared": session.staging.is_shared}
        session.link.send({**head, **layout, **offer.copy_to(blocks)})
        if not session.staging.is_shared:
            session.link.begin_sending(blocks)

    def _hear_verdict(self, session: Session) -> None:
        verdict = self._group.broadcast(session.listen() if self._group.rank == 0 else {})
        if self._expect(session, verdict, "verdict"):
            self._has_been_accepted = True
            self.should_stop = session.has_stopped = verdict["stop"]
            self.should_checkpoint = verdict["checkpoint"]
            self.parameters.update(zip(self.parameters, map(float, verdict["parameters"]), strict=True))

    def _expect(self, session: Session, news: Message, kind: str) -> bool:
        """Whether the news is of this kind. Any other ends the connection.

        A server that refuses the very first step has found a mistake in the input. Otherwise the simulation goes on.
        """
        if news.get("type") == kind:
            return True
        assert self._settings is not None
        session.close()
        self._session = self._successor = None
        if "closing" in news and not self._has_been_accepted:
            raise InputError(f"the server refuses this run: {reason_in(news)}")
        self.should_stop = self._settings.stops_on_loss
        fate = "is asked to stop" if self.should_stop else "goes on without analyses"
        tell(self._group, f"the server has gone, so the simulation {fate}: {reason_in(news)}")
        self._successor = Successor(self._settings, self._group, session.secret)
        return False


def connect(
    cells: Sequence[int],
    *,
    periodic: bool | Sequence[bool],
    cell_size: float | Sequence[float] | None = None,
    lo: float | Sequence[float] = 0.0,
    hi: float | Sequence[float] | None = None,
    units: Mapping[str, str] | None = None,
    attributes: Mapping[str, float | str] | None = None,
    parameters: Mapping[str, tuple[float, float, float]] | None = None,
    last_step: int | None = None,
    comm: MPI.Comm | None = None,
    server: str | os.PathLike[str] | None = None,
) -> Connection:
    """Joins the server that is named. If none is, the connection does nothing. One that is absent is an error.

    cells: the shape of the whole domain on level 0.
    periodic: for all axes, or for each.
    cell_size, lo, hi: the domain starts at `lo`, and has either `hi` or a cell size. By default that is 1.
    units: by field, as astropy spells them.
    attributes: such as "units.length" or "cosmology.h".
    parameters: by name, the value, least and greatest of each number that may be steered.
    last_step: if it is known.
    comm: the simulation's ranks, from `mpi_split`. The call is then collective.
    server: the run's folder. By default it is BOXCAR_SERVER, or that of the server which shares the launch.
    """
    group = Group(comm)
    setup = Setup(cells, periodic, cell_size, lo, hi, units or {}, attributes or {}, parameters or {}, last_step)
    return Connection(group, read_settings(group, server), setup)
