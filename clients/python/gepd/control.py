from __future__ import annotations

from typing import Any

import msgpack
import zmq

from .connection import Closing, Daemon, Line
from .errors import StaleDaemon
from .messages import Plan, Prediction, Segment, Status, build, to_error, to_plan, to_prediction


class Control(Closing):
    """Requests. A refusal raises DaemonError, and no reply in time StaleDaemon."""

    def __init__(self, daemon: Daemon = Daemon(), *, timeout: float = 2) -> None:
        self._endpoint = daemon.control
        self._timeout = timeout
        # IMMEDIATE: a request that timed out must not reach a daemon that starts later.
        self._line = Line(daemon, zmq.REQ, daemon.control,
                          options={zmq.REQ_RELAXED: 1, zmq.REQ_CORRELATE: 1, zmq.IMMEDIATE: 1,
                                   zmq.SNDTIMEO: int(timeout * 1000),
                                   zmq.RCVTIMEO: int(timeout * 1000)})
        self._unanswered = False

    def request(self, op: str, **arguments: object) -> dict[str, Any]:
        """Sends any request of docs/protocol.md, and returns its reply."""
        # A socket whose key was refused never tries again by itself.
        if self._unanswered and not self._line.closed:
            self._line.reopen()
        self._unanswered = True
        try:
            self._line.socket.send(msgpack.packb(dict(arguments, op=op)))
            reply: dict[str, Any] = msgpack.unpackb(self._line.socket.recv())
        except zmq.Again:
            raise StaleDaemon(f"no reply from {self._endpoint} in {self._timeout:g} s; "
                              "check that gepd is running, and any keys") from None
        self._unanswered = False
        if not reply["ok"]:
            raise to_error(reply)
        return reply

    def status(self) -> Status:
        """The daemon's counts and health, as its heartbeat has them."""
        return build(Status, self.request("status"))

    def labels(self, model: str | None = None, *, stream: str | None = None) -> list[str]:
        """The columns of a model, or of the default one; or those of an open `stream`, which keeps
        its model through a reload."""
        if stream is not None:
            return list(self.request("labels", stream=stream)["labels"])
        for served in self.request("models")["models"]:
            if model in (None, served["name"]):
                return list(served["labels"])
        raise KeyError(f"the daemon has no model {model!r}")

    def latest(self, stream: str) -> Prediction:
        """The prediction for an open stream's latest frame."""
        return to_prediction(self.request("latest", stream=stream))

    def plan(self, stream: str) -> Plan:
        """An open stream's checklist, and the mistakes that stand."""
        return to_plan(self.request("plan", stream=stream))

    def segments(self, stream: str, first: int = 0) -> list[Segment]:
        """The stream's recent final segments, from the index `first` on."""
        reply = self.request("segments", **{"stream": stream, "from": first})
        return [build(Segment, body) for body in reply["segments"]]

    def close(self) -> None:
        """Closes the connection."""
        self._line.close()
