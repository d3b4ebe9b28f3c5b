from __future__ import annotations

import math
import os
import time as clock
import weakref
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, NamedTuple

from .arrays import Frame, is_nothing, pack_floats, scores_of
from .connection import Closing, Daemon, check_name
from .errors import DaemonError, GepError
from .link import BUSY_PAUSE, Link, attach, detach, log
from .outbox import Account


class Detection(NamedTuple):
    """An action from `start` to `end`, in seconds. `label` is a name or an id."""

    label: str | int
    start: float
    end: float
    p: float = 1.0


class Sender(Closing):
    """Sends one stream. Sending never blocks. A frame is dropped if `queue` others are waiting, or
    if it cannot be delivered within `max_age` seconds (None for no limit); the daemon sees a gap.
    Losses are counted in `dropped` and `unconfirmed`, and logged as warnings.

    The daemon's refusals come back a moment later. They are raised from a later call, after its
    own frame has gone, unless `on_error` takes them. That needs the right to subscribe.

    With `hold`, send only changes of state: each frame lasts until the next one's `time`, which is
    the moment of sending unless it is given.
    """

    def __init__(self, stream: str, daemon: Daemon = Daemon(), *, model: str | None = None,
                 fps: float | None = None, queue: int = 1000, stale_after: float = 3.5,
                 max_age: float | None = 2, hold: bool | None = None,
                 on_error: Callable[[DaemonError], None] | None = None) -> None:
        check_name(stream)
        self.stream = stream
        self._daemon = daemon
        self._fixed = {"stream": stream, "model": model, "fps": None if fps is None else float(fps)}
        self._hold = None if hold is None else bool(hold)
        self._queue = queue
        self._max_age = max_age or math.inf
        self._on_error = on_error
        self._stale_after = stale_after
        self._seq = 0
        self._closed = False
        self._attach()

    def _attach(self) -> None:
        self._link: Link = attach(self._daemon)
        try:
            self._account: Account = self._link.open_account(self.stream)
        except BaseException:
            detach(self._link)
            raise
        self._abandon = weakref.finalize(self, self._link.abandon, self._account)
        self._abandon.atexit = False
        self._began = clock.monotonic()
        self._first_seq = self._seq
        self._open = self._warned = False

    def _own_link(self) -> Link:
        """A child after fork() begins anew, with nothing queued and no stream to end."""
        if self._link.process != os.getpid() and not self._closed:
            self._attach()
        return self._link

    @property
    def sent(self) -> int:
        """The frames that were given and have not been dropped."""
        return self._seq - self._first_seq - self.dropped

    @property
    def dropped(self) -> int:
        """The frames that found the queue full, or grew too old in it."""
        return self._account.dropped

    @property
    def unconfirmed(self) -> int:
        """The frames among `sent` that have left, and for which no receipt has come."""
        return self._account.unconfirmed + self._account.frames_out

    def send(self, probs: Frame, *, time: float | None = None, next_probs: Frame = None) -> bool:
        """Sends one frame: scores in the labels' order or by name, one label, or None if nothing
        was detected. False if the frame was dropped."""
        if time is None and self._hold:
            time = clock.time()
        timing = {"time": None if time is None else float(time), "hold": self._hold}
        if isinstance(probs, (str, Integral)) and not is_nothing(probs):
            return self._submit(label=probs if isinstance(probs, str) else int(probs), **timing)
        named, ahead = scores_of(probs), None if next_probs is None else scores_of(next_probs)
        if ahead is not None:
            if named is None or set(named) != set(ahead):
                raise ValueError("next_probs must name the same labels as probs")
            next_probs = [ahead[name] for name in named]
        return self._submit(probs=pack_floats(probs) if named is None else named, **timing,
                            next_probs=None if next_probs is None else pack_floats(next_probs))

    def detect(self, detections: Iterable[Detection], *, time: float | None = None) -> bool:
        """Sends detections with a span, in place of frames."""
        rows = [{"label": d.label if isinstance(d.label, str) else int(d.label),
                 "start": float(d.start), "end": float(d.end), "p": float(d.p)} for d in detections]
        return self._submit(detections=rows, time=None if time is None else float(time))

    def tell(self, *, now: str | None = None, done: str | None = None, not_done: str | None = None,
             goal: str | None = None) -> bool:
        """Says what is known for sure. False if the queue is full.

        `done` and `not_done` take a step's id or a label. Telling does not make the stream this
        sender's to end, so a robot may tell a camera's stream.
        """
        said = {"now": now, "done": done, "not_done": not_done, "goal": goal}
        told = {key: name for key, name in said.items() if name is not None}
        message: dict[str, object] = {"tell": told, **self._fixed}
        accepted = self._offer({key: value for key, value in message.items() if value is not None})
        self._report()
        return accepted

    def end(self) -> bool:
        """Ends the stream; the next frame opens it anew. False if the queue is full."""
        if self._open and self._offer({"stream": self.stream, "end": True}):
            self._open = False
        return not self._open

    @property
    def stale(self) -> bool:
        """True if the daemon's heartbeat has stopped, or with none of its own, its connection."""
        self.check()
        return clock.monotonic() - max(self._link.sign_of_life(), self._began) > self._stale_after

    def check(self, timeout: float = 0) -> None:
        """Reports the refusals that have come, waiting at most `timeout` seconds for news."""
        link, deadline = self._own_link(), clock.monotonic() + timeout
        heard = link.heard
        link.look()
        while not self._account.errors and link.heard == heard and clock.monotonic() < deadline:
            clock.sleep(BUSY_PAUSE)
            link.look()
        self._report()

    def flush(self, timeout: float = 2) -> bool:
        """Waits until no message is waiting and no receipt is due. False if time runs out."""
        settled = self._settle(clock.monotonic() + timeout)
        self._report()
        return settled

    def _settle(self, deadline: float) -> bool:
        while not (settled := self._own_link().is_settled(self._account)) and \
                clock.monotonic() < deadline:
            clock.sleep(BUSY_PAUSE)
        return settled

    def close(self, timeout: float = 2) -> None:
        """Ends the stream, and waits at most `timeout` seconds for the daemon to confirm it."""
        if self._closed:
            return
        link, deadline = self._own_link(), clock.monotonic() + timeout
        try:
            while not self.end() and clock.monotonic() < deadline:
                clock.sleep(BUSY_PAUSE)
            self._settle(deadline)
        finally:
            self._closed = True
            self._abandon.detach()
            link.close_account(self._account)
            detach(link)
        self._warned = True
        self._report()

    def _report(self) -> None:
        if self.dropped and not self._warned:
            self._warned = True
            log.warning("gepd: stream %r: frames are being dropped; check that gepd is running at "
                        "%s", self.stream, self._daemon.ingest)
        while self._account.errors:
            if self._on_error is None:
                raise self._account.errors.popleft()
            self._on_error(self._account.errors.popleft())

    def _offer(self, message: dict[str, Any]) -> bool:
        if self._closed:
            raise GepError(f"{self.stream}: the sender is closed; make a new one")
        link = self._own_link()
        return link.offer(self._account, message, self._max_age, self._queue)

    def _submit(self, **content: object) -> bool:
        message = dict(content, seq=self._seq, **self._fixed)
        accepted = self._offer({key: value for key, value in message.items() if value is not None})
        self._seq += 1
        self._open |= accepted
        self._report()
        return accepted
