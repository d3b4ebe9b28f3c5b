"""Where a daemon is, and sockets to it."""

from __future__ import annotations

import math
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import zmq
from zmq.utils.monitor import parse_monitor_message

KEEP_ALIVE_SECONDS = 30
REDIAL_SECONDS = 1.0
MAX_PORT = 65535

_REFUSALS = (zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
             | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL)

# By process, since a context is useless after fork(). A child leaves its parent's alone.
_contexts: dict[int, zmq.Context[zmq.Socket[bytes]]] = {}

_Closing = TypeVar("_Closing", bound="Closing")


def _read_key(source: str | os.PathLike[str]) -> bytes:
    if isinstance(source, str) and len(source) == 40 and not os.path.exists(source):
        return source.encode()
    for line in Path(source).read_text(encoding="utf-8-sig").splitlines():
        if len(line.strip()) == 40 and " " not in line.strip():
            return line.strip().encode()
    raise ValueError(f"{source}: no key in it; make one with gep keygen")


@dataclass(frozen=True)
class Daemon:
    """A daemon's endpoints. For CURVE, add its public key and this client's secret key, each as
    a file from `gep keygen` or as the key itself."""

    ingest: str = "tcp://127.0.0.1:5611"
    publish: str = "tcp://127.0.0.1:5612"
    control: str = "tcp://127.0.0.1:5613"
    server_key: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if (self.server_key is None) != (self.key is None):
            raise ValueError("CURVE needs both the daemon's server_key and this client's key")
        for endpoint in self.ingest, self.publish, self.control:
            port = endpoint.rpartition(":")[2]
            if endpoint.startswith("tcp://") and not (port.isdecimal() and int(port) <= MAX_PORT):
                raise ValueError(f"{endpoint}: write tcp://HOST:PORT, with a port up to {MAX_PORT}")


def _new_socket(kind: int) -> zmq.Socket[bytes]:
    if os.getpid() not in _contexts:
        context = zmq.Context()
        context.set(zmq.MAX_SOCKETS, context.get(zmq.SOCKET_LIMIT))
        _contexts.setdefault(os.getpid(), context)
    return _contexts[os.getpid()].socket(kind)


def _is_readable(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.get(zmq.EVENTS)) & zmq.POLLIN)


class Line:
    """A socket to one endpoint. If it is `watched`, tend() keeps `up` and the rest true, and dials
    again after a refused key has ended ZeroMQ's own tries. A child after fork() gets a new one."""

    def __init__(self, daemon: Daemon, kind: int, endpoint: str, *, watched: bool = False,
                 options: dict[int, int] | None = None, topics: tuple[bytes, ...] = ()) -> None:
        self._kind, self._endpoint, self._watched = kind, endpoint, watched
        self._options: list[tuple[int, int | bytes]] = [
            (zmq.LINGER, 0), (zmq.TCP_KEEPALIVE, 1), (zmq.TCP_KEEPALIVE_IDLE, KEEP_ALIVE_SECONDS),
            (zmq.IPV6, "[" in endpoint), *(options or {}).items(),
            *((zmq.SUBSCRIBE, topic) for topic in topics)]
        if daemon.server_key is not None and daemon.key is not None:
            secret = _read_key(daemon.key)
            self._options += [(zmq.CURVE_SERVERKEY, _read_key(daemon.server_key)),
                              (zmq.CURVE_SECRETKEY, secret),
                              (zmq.CURVE_PUBLICKEY, zmq.curve_public(secret))]
        self._open()

    def _open(self) -> None:
        self.closed = self.up = self.refused = self.key_refused = False
        self.since = time.monotonic()  # when it last went up or down
        self.serial = 0  # counts its connections
        self._redial_at = math.inf
        self._process = os.getpid()
        self._events: zmq.Socket[bytes] | None = None
        self._socket = _new_socket(self._kind)
        try:
            for option, value in self._options:
                self._socket.setsockopt(option, value)
            if self._watched:
                self._watch()
            self._socket.connect(self._endpoint)
        except BaseException:
            self.close()
            raise

    def _watch(self) -> None:
        address = f"inproc://events-{self._socket.underlying}"
        self._socket.monitor(address,
                             zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSALS)
        self._events = _new_socket(zmq.PAIR)
        # With a limit on this queue, ZeroMQ's own thread would wait once it is full.
        self._events.setsockopt(zmq.RCVHWM, 0)
        self._events.connect(address)

    @property
    def socket(self) -> zmq.Socket[bytes]:
        if self._process != os.getpid() and not self.closed:
            self._open()
        return self._socket

    def take(self) -> list[bytes] | None:
        """A topic and a body, if they are waiting."""
        socket = self.socket
        while _is_readable(socket):
            parts: list[bytes] = socket.recv_multipart(zmq.DONTWAIT)
            # An exception from a signal handler can leave half of a message behind.
            if len(parts) == 2:
                return parts
        return None

    def put(self, *parts: bytes) -> bool:
        try:
            for part in parts[:-1]:
                self.socket.send(part, zmq.DONTWAIT | zmq.SNDMORE)
            self.socket.send(parts[-1], zmq.DONTWAIT)
        except zmq.Again:
            return False
        return True

    def _take_events(self) -> None:
        while self._events is not None and _is_readable(self._events):
            event = parse_monitor_message(self._events.recv_multipart())["event"]
            up = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            if event & _REFUSALS or up:
                self.refused = not up
                self.key_refused = event == zmq.EVENT_HANDSHAKE_FAILED_AUTH
                self._redial_at = math.inf if up else time.monotonic() + REDIAL_SECONDS
            if up != self.up:
                self.up, self.since = up, time.monotonic()
            self.serial += up

    def tend(self) -> None:
        self._take_events()
        if time.monotonic() >= self._redial_at:
            self.socket.disconnect(self._endpoint)
            self._take_events()
            self.up, self._redial_at = False, time.monotonic() + REDIAL_SECONDS
            self.socket.connect(self._endpoint)

    def reopen(self) -> None:
        self.close()
        self._open()

    def close(self, linger: float = 0) -> None:
        if not self.closed and self._process == os.getpid():
            if self._events is not None:
                self._socket.monitor(None, 0)
                self._events.close(0)
            self._socket.close(int(linger * 1000))
        self.closed = True


def check_name(stream: str) -> None:
    if not 0 < len(stream.encode()) <= 128 or any(c in "/\x7f" or c < " " for c in stream):
        raise ValueError(f"{stream!r}: a stream's name is 1 to 128 bytes, with no '/' or "
                         "control characters")


class Closing:
    """A context manager for anything with close()."""

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self: _Closing) -> _Closing:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
