from __future__ import annotations

import math
import os
import time
import weakref
from collections.abc import Callable, Iterator

import msgpack
import zmq

from .connection import Closing, Daemon, Line, check_name
from .errors import DaemonError, Gap, StaleDaemon
from .fetcher import Fetcher
from .link import HEARTBEAT_NOW, attach, detach
from .messages import Message, Prediction, decode
from .sequencer import Sequencer

# Messages that are taken between two chances for other work, and the seconds between two looks at a
# connection that is silent.
BATCH = 200
TEND_SECONDS = 0.5


class Inbox(Closing):
    """All of a subscriber that does not wait, shared by the blocking and the asyncio forms."""

    def __init__(self, stream: str | None = None, daemon: Daemon = Daemon(), *,
                 stale_after: float = 3.5, plans: bool = False, mistakes: bool = False,
                 on_error: Callable[[DaemonError], None] | None = None) -> None:
        if stream is not None:
            check_name(stream)
        self._daemon = daemon
        self._stale_after = stale_after
        self._on_error = on_error
        self._newest: list[bytes] | None = None
        kinds = ["prediction", "segment", "episode", "error"]
        kinds += ["plan"] * plans + ["mistake"] * mistakes
        topics = [f"{kind}/{stream}/" if stream else f"{kind}/" for kind in kinds] + ["status/"]
        # A control loop that sleeps must find the newest prediction queued, not an old one.
        self._line = Line(daemon, zmq.SUB, daemon.publish, watched=daemon.key is not None,
                          options={zmq.RCVHWM: 100_000}, topics=tuple(t.encode() for t in topics))
        # The first heartbeat tells from where on final messages are owed.
        self._line.socket.subscribe(HEARTBEAT_NOW)
        self._sequencer = Sequencer(follows_all=stream is None)
        self._fetcher = Fetcher(daemon, stream, self._sequencer)
        self._attach()

    def _attach(self) -> None:
        self._link = attach(self._daemon)
        self._abandon = weakref.finalize(self, self._link.abandon, None)
        self._heard = self._was_empty = self._patient_from = time.monotonic()

    def close(self) -> None:
        """Closes the connections. Messages that were not read are lost."""
        if self._abandon.detach():
            detach(self._link)
        self._line.close()
        self._fetcher.close()

    def _take(self) -> list[bytes] | None:
        """All that a queued message proves is that the daemon lived when the queue was last empty.
        The link knows when heartbeats really came."""
        if self._link.process != os.getpid() and not self._line.closed:
            self._attach()
        if parts := self._line.take():
            self._heard = self._was_empty
        else:
            self._was_empty = time.monotonic()
            self._line.tend()
        return parts

    def _route(self, parts: list[bytes]) -> bool:
        """Shows a message to the sequencer. True if it goes to the caller as it is."""
        if not parts[0].startswith((b"segment/", b"episode/", b"status/")):
            return True
        body = msgpack.unpackb(parts[1])
        if "serial" not in body:  # from an older daemon
            return True
        if parts[0] == b"status/":
            self._sequencer.take_heartbeat(body)
            return True
        self._sequencer.take_final(body)
        return False

    def _take_message(self) -> Message | None:
        while True:
            if not self._line.closed:
                self._fetcher.step()
            if self._sequencer.ready:
                return self._sequencer.ready.popleft()
            if (parts := self._take()) is None:
                return None
            if self._route(parts):
                return decode(*parts)

    def _awaited(self) -> list[tuple[zmq.Socket[bytes], int]]:
        return [(self._line.socket, zmq.POLLIN), *self._fetcher.awaited()]

    def _as_prediction(self, message: Message | None) -> Prediction | None:
        if isinstance(message, DaemonError) and not isinstance(message, Gap):
            if self._on_error is None:
                raise message
            self._on_error(message)
        return message if isinstance(message, Prediction) else None

    def _take_backlog(self) -> bool:
        """Reads some of it, keeping the newest prediction. True once it is all read."""
        for _ in range(BATCH):
            if (parts := self._take()) is None:
                self._fetcher.step()
                self._sequencer.ready.clear()
                return True
            self._route(parts)
            if parts[0].startswith(b"prediction/"):
                self._newest = parts
            elif parts[0].startswith(b"error/"):
                self._as_prediction(decode(*parts))
        return False

    def _silence(self) -> float:
        return time.monotonic() - max(self._heard, self._link.heard)

    def _take_latest(self) -> Prediction | None:
        """None if its daemon has since gone silent, or been replaced by another."""
        newest, self._newest = self._newest, None
        if newest is None or self._silence() >= self._stale_after:
            return None
        prediction = self._as_prediction(decode(*newest))
        return prediction if prediction and not self._link.has_outlived(prediction.epoch) else None

    def _wait_for(self, deadline: float) -> int:
        """The milliseconds to wait before looking again, or 0 once the deadline has passed."""
        now = time.monotonic()
        patience = self._stale_after - min(self._silence(), now - self._patient_from)
        if patience <= 0:
            self._patient_from = now
            raise StaleDaemon(f"no heartbeat from {self._daemon.publish} for "
                              f"{self._stale_after:g} s; check that gepd is running, and any keys")
        return max(math.ceil(min(deadline - now, patience, TEND_SECONDS) * 1000), 0)

    def _note_waiting(self) -> None:
        """Call it after a wait on the socket, until the end of which the queue was empty."""
        self._was_empty = time.monotonic()


def deadline_after(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


class Subscriber(Inbox):
    """Receives one stream, or all. Iterating yields every prediction. With `plans` and
    `mistakes`, receive() gives those messages too.

    Every read raises StaleDaemon when the heartbeat has stopped for `stale_after` seconds. Reads
    of predictions raise the stream's errors as DaemonError, unless `on_error` takes them.
    """

    def receive(self, timeout: float | None = None) -> Message | None:
        """The next message of any kind, errors and heartbeats included; None on a timeout.

        Each stream's segments and episodes come once and in order. Those that were missed are
        fetched, and where they cannot be, a Gap comes in their place.
        """
        deadline = deadline_after(timeout)
        while (message := self._take_message()) is None and (wait := self._wait_for(deadline)):
            self._poll(wait)
        return message

    def latest(self, timeout: float | None = 0) -> Prediction | None:
        """The newest prediction, dropping all that came before it; None if none is new."""
        deadline = deadline_after(timeout)
        while True:
            if not self._take_backlog():
                continue
            if (newest := self._take_latest()) or not (wait := self._wait_for(deadline)):
                return newest
            self._poll(wait)

    def _poll(self, milliseconds: int) -> None:
        poller = zmq.Poller()
        for socket, events in self._awaited():
            poller.register(socket, events)
        poller.poll(milliseconds)
        self._note_waiting()

    def __iter__(self) -> Iterator[Prediction]:
        while True:
            if prediction := self._as_prediction(self.receive()):
                yield prediction
