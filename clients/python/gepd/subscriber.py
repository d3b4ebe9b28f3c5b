from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

import zmq

from .connection import Closing, Daemon, check_name, connect
from .errors import DaemonError, StaleDaemon
from .messages import Message, Prediction, decode


class Inbox(Closing):
    """All of a subscriber that does not wait, shared by the blocking and the asyncio forms."""

    def __init__(self, stream: str | None = None, daemon: Daemon = Daemon(), *,
                 stale_after: float = 3.5, plans: bool = False, mistakes: bool = False,
                 on_error: Callable[[DaemonError], None] | None = None) -> None:
        if stream is not None:
            check_name(stream)
        self._endpoint = daemon.publish
        self._stale_after = stale_after
        self._on_error = on_error
        self._heard = time.monotonic()
        self._newest: list[bytes] | None = None
        kinds = ["prediction", "segment", "episode", "error"]
        kinds += ["plan"] * plans + ["mistake"] * mistakes
        topics = tuple(f"{kind}/{stream}/" if stream else f"{kind}/" for kind in kinds)
        # A control loop that sleeps must find the newest prediction queued, not an old one.
        self._socket = connect(daemon, zmq.SUB, daemon.publish, {zmq.RCVHWM: 100_000},
                               (*topics, "status/"))

    def close(self) -> None:
        self._socket.close()

    def _take(self) -> list[bytes] | None:
        try:
            parts: list[bytes] = self._socket.recv_multipart(zmq.DONTWAIT)
        except zmq.Again:
            return None
        self._heard = time.monotonic()
        return parts

    def _take_message(self) -> Message | None:
        parts = self._take()
        return decode(*parts) if parts else None

    def _as_prediction(self, message: Message | None) -> Prediction | None:
        if isinstance(message, DaemonError):
            if self._on_error is None:
                raise message
            self._on_error(message)
        return message if isinstance(message, Prediction) else None

    def _take_latest(self) -> Prediction | None:
        while parts := self._take():
            if parts[0].startswith(b"prediction/"):
                self._newest = parts
            elif parts[0].startswith(b"error/"):
                self._as_prediction(decode(*parts))
        newest, self._newest = self._newest, None
        return self._as_prediction(decode(*newest)) if newest else None

    def _wait_for(self, deadline: float) -> int:
        """The milliseconds to wait before looking again, or 0 once the deadline has passed."""
        now = time.monotonic()
        if now - self._heard >= self._stale_after:
            self._heard = now
            raise StaleDaemon(f"no heartbeat from {self._endpoint} for {self._stale_after:g} s; "
                              "check that gepd is running, and any keys")
        return max(math.ceil((min(deadline, self._heard + self._stale_after) - now) * 1000), 0)


def deadline_after(timeout: float | None) -> float:
    return math.inf if timeout is None else time.monotonic() + timeout


class Subscriber(Inbox):
    """Receives one stream, or all. Iterating yields every prediction. With `plans` and
    `mistakes`, receive() gives those messages too.

    Every read raises StaleDaemon when the heartbeat has stopped for `stale_after` seconds. Reads
    of predictions raise the stream's errors as DaemonError, unless `on_error` takes them.
    """

    def receive(self, timeout: float | None = None) -> Message | None:
        """The next message of any kind, errors and heartbeats included; None on a timeout."""
        deadline = deadline_after(timeout)
        while (message := self._take_message()) is None and (wait := self._wait_for(deadline)):
            self._socket.poll(wait)
        return message

    def latest(self, timeout: float | None = 0) -> Prediction | None:
        """The newest prediction, dropping all that came before it; None if none is new."""
        deadline = deadline_after(timeout)
        while (newest := self._take_latest()) is None and (wait := self._wait_for(deadline)):
            self._socket.poll(wait)
        return newest

    def __iter__(self) -> Iterator[Prediction]:
        while True:
            if prediction := self._as_prediction(self.receive()):
                yield prediction
