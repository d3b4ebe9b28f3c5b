from __future__ import annotations

import struct
import time as clock
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import msgpack
import zmq

from .connection import Closing, Daemon, check_name, connect
from .errors import DaemonError
from .messages import Episode, decode


class Detection(NamedTuple):
    label: str | int
    start: float
    end: float
    p: float = 1.0


def _pack_floats(values: Any) -> bytes:
    """Takes a sequence, a NumPy array or a torch tensor on any device, with or without a batch
    axis of 1. Neither library is imported."""
    flat = values.tolist() if hasattr(values, "tolist") else list(values)
    while isinstance(flat, list) and len(flat) == 1 and isinstance(flat[0], (list, tuple)):
        flat = list(flat[0])
    try:
        return struct.pack(f"<{len(flat)}f", *flat)
    except (struct.error, TypeError, OverflowError) as cause:
        raise ValueError("probs must be one frame: a number for each label") from cause


class Sender(Closing):
    """Sends one stream. Sending never blocks: when the queue is full the frame is dropped, counted
    in `dropped`, and seen by the daemon as a gap.

    The daemon's refusals come back a moment later. They are raised from a later call, after its
    own frame has gone, unless `on_error` takes them. That needs the right to subscribe.
    """

    def __init__(self, stream: str, daemon: Daemon = Daemon(), *, model: str | None = None,
                 fps: float | None = None, queue: int = 1000, stale_after: float = 3.5,
                 on_error: Callable[[DaemonError], None] | None = None) -> None:
        check_name(stream)
        self.stream = stream
        self.sent = 0
        self.dropped = 0
        self._fixed = {"stream": stream, "model": model, "fps": None if fps is None else float(fps)}
        self._on_error = on_error
        self._stale_after = stale_after
        self._heard = clock.monotonic()
        self._open = False
        self._unconfirmed = 0
        self._replies = connect(daemon, zmq.SUB, daemon.publish, {},
                                (f"error/{stream}/", f"episode/{stream}/", "status/"))
        self._frames = connect(daemon, zmq.PUSH, daemon.ingest, {zmq.SNDHWM: queue})

    def send(self, probs: Any, *, time: float | None = None, next_probs: Any = None) -> bool:
        """False if the frame was dropped."""
        return self._submit(probs=_pack_floats(probs), time=None if time is None else float(time),
                            next_probs=None if next_probs is None else _pack_floats(next_probs))

    def detect(self, detections: Iterable[Detection], *, time: float | None = None) -> bool:
        """Sends detections with a span, in place of frames."""
        rows = [{"label": d.label if isinstance(d.label, str) else int(d.label),
                 "start": float(d.start), "end": float(d.end), "p": float(d.p)} for d in detections]
        return self._submit(detections=rows, time=None if time is None else float(time))

    def tell(self, *, now: str | None = None, done: str | None = None, not_done: str | None = None,
             goal: str | None = None) -> bool:
        """Says what is known for sure. False if the queue is full.

        It does not make the stream this sender's to end, so a robot may tell a camera's stream.
        """
        said = {"now": now, "done": done, "not_done": not_done, "goal": goal}
        told = {key: name for key, name in said.items() if name is not None}
        message: dict[str, object] = {"tell": told, **self._fixed}
        accepted = self._offer({key: value for key, value in message.items() if value is not None})
        self.check()
        return accepted

    def end(self) -> bool:
        """Ends the stream; the next frame opens it anew. False if the queue is full."""
        if self._open and self._offer({"stream": self.stream, "end": True}):
            self._open = False
            self._unconfirmed += 1
        return not self._open

    @property
    def stale(self) -> bool:
        """True if the daemon's heartbeat has stopped."""
        self.check()
        return clock.monotonic() - self._heard > self._stale_after

    def check(self, timeout: float = 0) -> None:
        """Reports the refusals that have come, waiting at most `timeout` seconds for news."""
        while self._replies.poll(int(timeout * 1000)):
            timeout = 0
            self._heard = clock.monotonic()
            message = decode(*self._replies.recv_multipart())
            never_opened = isinstance(message, DaemonError) and message.code == "unknown_stream"
            if never_opened or (isinstance(message, Episode) and message.reason == "end"):
                self._unconfirmed = max(self._unconfirmed - 1, 0)
            elif isinstance(message, DaemonError):
                if self._on_error is None:
                    raise message
                self._on_error(message)

    def close(self, timeout: float = 2) -> None:
        """Ends the stream, and waits at most `timeout` seconds for the daemon to confirm it."""
        if self._frames.closed:
            return
        deadline = clock.monotonic() + timeout
        try:
            while (not self.end() or self._unconfirmed) and clock.monotonic() < deadline:
                self.check(0.02)
        finally:
            self._frames.close(linger=int(timeout * 1000))
            self._replies.close()

    def _offer(self, message: dict[str, Any]) -> bool:
        try:
            self._frames.send(msgpack.packb(message), zmq.DONTWAIT)
        except zmq.Again:
            return False
        return True

    def _submit(self, **content: object) -> bool:
        message = dict(content, seq=self.sent + self.dropped, **self._fixed)
        accepted = self._offer({key: value for key, value in message.items() if value is not None})
        self.sent += accepted
        self.dropped += not accepted
        self._open |= accepted
        self.check()
        return accepted
