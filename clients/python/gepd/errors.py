from __future__ import annotations


class GepError(Exception):
    """The base of this package's exceptions."""


class StaleDaemon(GepError, TimeoutError):
    """The daemon is silent. The client keeps reconnecting, so the call can be made again."""


class DaemonError(GepError):
    """The daemon refused a message or a request."""

    def __init__(self, code: str, message: str, stream: str = "", seq: float | None = None) -> None:
        super().__init__(f"{stream}: {message}" if stream else message)
        self.code = code
        self.message = message
        self.stream = stream
        self.seq = seq


class Gap(DaemonError):
    """Segments or episodes were missed, and cannot be fetched. `stream` is empty if it is not known
    of which streams. Subscriber.receive() returns it, and nothing raises it."""


class LibraryError(GepError):
    """libgep refused something. `code` is one of the protocol's, such as "bad_format"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
