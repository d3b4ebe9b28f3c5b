"""Messages, from when they are given until their fate is known. docs/protocol.md has the rules."""

from __future__ import annotations

import math
import secrets
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import msgpack

from .errors import DaemonError

# A message may itself be what breaks the connection, by being too large.
MAX_ATTEMPTS = 3
KEPT_ERRORS = 1000


@dataclass(eq=False)
class Account:
    """One sender's share of an outbox. `dropped` and `unconfirmed` count frames alone."""

    stream: str
    source: int
    waiting: int = 0
    outstanding: int = 0
    frames_out: int = 0  # they have left, and a receipt is due
    dropped: int = 0
    unconfirmed: int = 0
    other_losses: int = 0
    errors: deque[DaemonError] = field(default_factory=lambda: deque(maxlen=KEPT_ERRORS))


@dataclass(eq=False)
class PendingMessage:
    account: Account
    body: bytes
    number: int
    given: float
    expires: float
    is_frame: bool
    attempts: int = 0  # connections that it has been handed to


class Outbox:
    """`handed` and `waiting` are each by number, and all of the first come before the second."""

    def __init__(self) -> None:
        self.name = secrets.token_hex(8)
        self.handed: deque[PendingMessage] = deque()
        self.waiting: deque[PendingMessage] = deque()
        self._numbers = 0

    def add(self, account: Account, message: dict[str, Any], now: float, max_age: float) -> None:
        self._numbers += 1
        body = msgpack.packb({"ticket": f"{self.name} {self._numbers} {account.source}", **message})
        is_frame = "seq" in message
        perishable = is_frame or "now" in message.get("tell", ())
        self.waiting.append(PendingMessage(account, body, self._numbers, now,
                                           now + max_age if perishable else math.inf, is_frame))
        account.waiting += 1
        account.outstanding += 1

    def hand(self) -> None:
        """The first that is waiting has gone to a connection."""
        pending = self.waiting.popleft()
        if not pending.attempts:
            pending.account.waiting -= 1
            pending.account.frames_out += pending.is_frame
        pending.attempts += 1
        self.handed.append(pending)

    def confirm(self, number: int) -> bool:
        """True if that is news."""
        before = len(self.handed) + len(self.waiting)
        for pendings in self.handed, self.waiting:
            while pendings and pendings[0].attempts and pendings[0].number <= number:
                _finish(pendings.popleft(), delivered=True)
        return len(self.handed) + len(self.waiting) < before

    def settle(self, before: float, *, delivered: bool) -> None:
        """Gives a fate to the handed messages from before a time."""
        while self.handed and self.handed[0].given < before:
            _finish(self.handed.popleft(), delivered)

    def take_back(self) -> None:
        """For a new connection: what the last one left unconfirmed waits again."""
        while self.handed:
            pending = self.handed.pop()
            if pending.attempts < MAX_ATTEMPTS:
                self.waiting.appendleft(pending)
            else:
                _finish(pending, delivered=False)

    def expire(self, now: float) -> None:
        self.waiting = _without(self.waiting, [p for p in self.waiting if p.expires < now])

    def withdraw(self, account: Account) -> None:
        """Gives up all of a sender's messages."""
        if account.outstanding:
            self.waiting = _without(self.waiting, [p for p in self.waiting if p.account is account])
            self.handed = _without(self.handed, [p for p in self.handed if p.account is account])


def _without(pendings: deque[PendingMessage], lost: list[PendingMessage]) -> deque[PendingMessage]:
    for pending in lost:
        _finish(pending, delivered=False)
    gone = set(lost)
    return deque(p for p in pendings if p not in gone) if lost else pendings


def _finish(pending: PendingMessage, delivered: bool) -> None:
    account = pending.account
    account.outstanding -= 1
    if pending.attempts:
        account.frames_out -= pending.is_frame
    else:
        account.waiting -= 1
    if delivered:
        return
    if not pending.is_frame:
        account.other_losses += 1
    elif pending.attempts:
        account.unconfirmed += 1
    else:
        account.dropped += 1
