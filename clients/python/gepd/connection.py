"""Where a daemon is, and sockets to it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import zmq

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


def connect(daemon: Daemon, kind: int, endpoint: str, options: dict[int, int],
            topics: tuple[str, ...] = ()) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    try:
        defaults: dict[int, int] = {zmq.LINGER: 0, zmq.TCP_KEEPALIVE: 1, zmq.IPV6: "[" in endpoint}
        for option, value in {**defaults, **options}.items():
            socket.setsockopt(option, value)
        if daemon.server_key is not None and daemon.key is not None:
            secret = _read_key(daemon.key)
            socket.setsockopt(zmq.CURVE_SERVERKEY, _read_key(daemon.server_key))
            socket.setsockopt(zmq.CURVE_SECRETKEY, secret)
            socket.setsockopt(zmq.CURVE_PUBLICKEY, zmq.curve_public(secret))
        for topic in topics:
            socket.setsockopt(zmq.SUBSCRIBE, topic.encode())
        socket.connect(endpoint)
    except BaseException:
        socket.close()
        raise
    return socket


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
