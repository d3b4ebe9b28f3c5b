"""Fetches the final messages that a subscriber has missed, and never waits."""

from __future__ import annotations

import time

import msgpack
import zmq

from .connection import Daemon, Line
from .sequencer import Sequencer

# Attempts are counted, not seconds, so that a caller's own pause does not use them up.
MAX_ATTEMPTS = 10
RETRY_SECONDS = 1.0


class Fetcher:
    def __init__(self, daemon: Daemon, stream: str | None, sequencer: Sequencer) -> None:
        self._daemon, self._stream, self._sequencer = daemon, stream, sequencer
        self._line: Line | None = None
        self._refused_epoch: int | None = None
        self._asked = False
        self._attempts = 0  # since the last reply
        self._retry_at = 0.0

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
        self._line = None

    def awaited(self) -> list[tuple[zmq.Socket[bytes], int]]:
        """The socket and the events on which step() has more to do, if there are any."""
        if self._line is None or not self._sequencer.behind:
            return []
        return [(self._line.socket, zmq.POLLIN if self._asked else zmq.POLLIN | zmq.POLLOUT)]

    def step(self) -> None:
        sequencer = self._sequencer
        while sequencer.behind and self._line is not None and (parts := self._line.take()):
            before = sequencer.synced
            sequencer.take_reply(msgpack.unpackb(parts[1]))
            if sequencer.synced > before:
                self._end_attempts()
        if not sequencer.behind:
            self._end_attempts()
        elif not knows_control(self._daemon):
            self._give_up("there is no control endpoint to fetch them from; give the daemon's")
        elif self._refused_epoch == sequencer.epoch:
            self._give_up("this key may not fetch them; give it the right to control")
        else:
            self._ask()

    def _ask(self) -> None:
        if self._line is None:
            self._line = Line(self._daemon, zmq.DEALER, self._daemon.control, watched=True,
                              options={zmq.IMMEDIATE: 1})
        self._line.tend()
        if self._line.key_refused:
            # The next daemon is asked again.
            self._refused_epoch = self._sequencer.epoch
            self.close()
            return
        if time.monotonic() >= self._retry_at:
            self._attempts += 1
            self._asked, self._retry_at = False, time.monotonic() + RETRY_SECONDS
        if self._attempts > MAX_ATTEMPTS:
            self._give_up("the control endpoint does not answer; check it, and that gepd is "
                          "running")
        elif not self._asked:
            self._asked = self._line.put(b"", msgpack.packb({
                "op": "finals", "after": self._sequencer.synced, "until": self._sequencer.wanted,
                "streams": [self._stream] if self._stream else None}))

    def _give_up(self, why: str) -> None:
        self._sequencer.give_up(why)
        self._end_attempts()

    def _end_attempts(self) -> None:
        self._asked = False
        self._attempts = 0
        self._retry_at = 0.0


def knows_control(daemon: Daemon) -> bool:
    """The default control endpoint may be another daemon's if the publish one is not default."""
    return daemon.control != Daemon.control or daemon.publish == Daemon.publish
