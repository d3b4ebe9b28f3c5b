"""What a process shares for one daemon: the connection that all of its senders use, and a thread.

The thread notes when heartbeats really arrive, and sends or expires the messages that had to wait,
whatever the program is doing. While the daemon is there, the caller's own thread sends at once.
"""

from __future__ import annotations

import atexit
import itertools
import logging
import math
import os
import sys
import threading
import time
from collections import deque
from typing import Any

import msgpack
import zmq

from .connection import Daemon, Line
from .messages import to_error
from .outbox import Account, Outbox

log = logging.getLogger("gepd")

HEARTBEAT_NOW = b"status/now"
KEPT_EPOCHS = 64

# All in seconds. A new connection waits this long to learn whether receipts will come.
GREETING = 0.25
# A daemon that has missed a heartbeat is given nothing more, since it would be old when read.
STALLED = 1.5
# With no receipts, a message counts as delivered once its connection has outlasted it by the first
# of these, or by the second when its sender closes.
PRESUMED, PRESUMED_AT_CLOSE = 2.0, 0.1
# A receipt that has not come by then never will.
HOPELESS = 30.0
# How often the thread looks when something waits and when nothing does.
BUSY_PAUSE, IDLE_PAUSE = 0.003, 0.1
# How often a sender that closes asks for a heartbeat, and all waiting messages are checked for age.
ASKING, EXPIRING = 0.02, 0.05
# How long a program that ends waits for the senders that it has not closed.
LINGER = 2.0


class Link:
    """Get one with attach(), and give it back with detach(). Any thread may use it."""

    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon
        self.process = os.getpid()
        self.users = 0
        self.heard = -math.inf
        self._lock = threading.Condition()
        self._epochs: deque[int] = deque(maxlen=KEPT_EPOCHS)
        self._replies = Line(daemon, zmq.SUB, daemon.publish, watched=True,
                             topics=(b"status/",))
        self._frames: Line | None = None
        self._outbox = Outbox()
        self._accounts: dict[str, list[Account]] = {}
        self._abandoned: list[Account | None] = []
        self._sources = itertools.count()
        self._connection = 0  # the one that the handed messages went to
        self._confirming = False  # heartbeats bring receipts
        # The default publish endpoint may be another daemon's if the ingest one is not default.
        self._same_daemon = daemon.publish != Daemon.publish or daemon.ingest == Daemon.ingest
        self._confirmed = self._asked = self._expired = -math.inf
        self._running = True
        threading.Thread(target=self._work, name="gepd", daemon=True).start()

    def open_account(self, stream: str) -> Account:
        with self._lock:
            if self._frames is None:
                # Without IMMEDIATE, what was meant for a daemon that has gone would reach the next.
                self._frames = Line(self.daemon, zmq.PUSH, self.daemon.ingest, watched=True,
                                    options={zmq.IMMEDIATE: 1})
                self._replies.socket.subscribe(b"error/")
                self._ask_for_heartbeat()
            account = Account(stream, next(self._sources))
            self._accounts.setdefault(stream, []).append(account)
            return account

    def offer(self, account: Account, message: dict[str, Any], max_age: float, queue: int) -> bool:
        with self._lock:
            if 0 < queue <= account.waiting:
                self._pump()
            if 0 < queue <= account.waiting:
                account.dropped += "seq" in message
                return False
            self._outbox.add(account, message, time.monotonic(), max_age)
            self._pump()
            if len(self._outbox.waiting) == 1:
                self._lock.notify()
            return True

    def has_outlived(self, epoch: int) -> bool:
        """Whether the daemon of that epoch is known to have been replaced."""
        with self._lock:
            return epoch in self._epochs and epoch != self._epochs[-1]

    def sign_of_life(self) -> float:
        """When the daemon that gets the frames was last known to be there."""
        with self._lock:
            if self._same_daemon or self._frames is None:
                return self.heard
            return time.monotonic() if self._frames.up else self._frames.since

    def look(self) -> None:
        with self._lock:
            self._pump()

    def is_settled(self, account: Account) -> bool:
        """Whether all of its messages have met their fates. If not, it hastens their receipts."""
        with self._lock:
            self._pump()
            now = time.monotonic()
            if not self._confirming:
                self._outbox.settle(now - PRESUMED_AT_CLOSE, delivered=True)
            elif self._outbox.handed and self._replies.up and now - self._asked > ASKING:
                self._ask_for_heartbeat()
            return not account.outstanding

    def close_account(self, account: Account) -> None:
        """Gives up what is outstanding, and says what was lost."""
        with self._lock:
            others = self._accounts.get(account.stream, [])
            if account not in others:
                return
            others.remove(account)
            if not others:
                del self._accounts[account.stream]
            self._outbox.withdraw(account)
        if account.dropped or account.unconfirmed or account.other_losses:
            log.warning("gepd: stream %r: %d frame(s) were dropped and %d are unconfirmed%s; check "
                        "that gepd is running at %s", account.stream, account.dropped,
                        account.unconfirmed,
                        ", as is a tell or its end" if account.other_losses else "",
                        self.daemon.ingest)

    def abandon(self, account: Account | None) -> None:
        """For a user that is collected unclosed. That may happen anywhere, so it takes no lock."""
        self._abandoned.append(account)

    def finish(self, deadline: float) -> None:
        """For the end of the program."""
        with self._lock:
            accounts = [account for some in self._accounts.values() for account in some]
            self._running = False
        for account in accounts:
            while not self.is_settled(account) and time.monotonic() < deadline:
                time.sleep(BUSY_PAUSE)
            self.close_account(account)

    def close(self) -> None:
        with self._lock:
            self._running = False
            self._replies.close()
            if self._frames is not None:
                self._frames.close(LINGER)
            self._lock.notify()

    def _ask_for_heartbeat(self) -> None:
        self._asked = time.monotonic()
        self._replies.socket.unsubscribe(HEARTBEAT_NOW)
        self._replies.socket.subscribe(HEARTBEAT_NOW)

    def _pause(self) -> float:
        if self._frames is None or not (self._outbox.waiting or self._outbox.handed):
            return IDLE_PAUSE
        if not self._frames.up:
            return BUSY_PAUSE if time.monotonic() - self._frames.since < GREETING else ASKING
        return BUSY_PAUSE if self._outbox.waiting else IDLE_PAUSE

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._running:
                    return
                self._pump()
                self._lock.wait(self._pause())
            for account in [a for a in self._abandoned if a is None or self.is_settled(a)]:
                self._abandoned.remove(account)
                if account is not None:
                    self.close_account(account)
                detach(self)

    def _is_ours(self, heartbeat: dict[str, Any]) -> bool:
        """Whether it comes from the daemon that gets the frames."""
        return (heartbeat.get("endpoints", {}).get("ingest") == self.daemon.ingest
                or self._outbox.name in heartbeat.get("receipts", {}))

    def _take_replies(self, now: float) -> None:
        while parts := self._replies.take():
            self.heard = now
            body = msgpack.unpackb(parts[1])
            if parts[0] == b"status/":
                if body["epoch"] not in self._epochs:
                    self._epochs.append(body["epoch"])
                self._same_daemon = self._same_daemon or self._is_ours(body)
                self._confirming = self._same_daemon and "receipts" in body
                if self._outbox.confirm(body.get("receipts", {}).get(self._outbox.name, 0)):
                    self._confirmed = now
            elif self._same_daemon and body["code"] != "unknown_stream":
                for account in self._accounts.get(body["stream"], ()):
                    account.errors.append(to_error(body))
        self._replies.tend()

    def _settle_handed(self, frames: Line, now: float) -> None:
        if frames.up and not self._replies.up and \
                now - max(self._replies.since, frames.since) > STALLED:
            self._confirming = False
        same = frames.serial == self._connection
        if self._confirming and frames.up and not same:
            self._outbox.take_back()
            self._expired = -math.inf
        elif self._confirming:
            if now - self._confirmed > HOPELESS:
                self._outbox.settle(now - HOPELESS, delivered=False)
        elif frames.up and same:
            self._outbox.settle(now - PRESUMED, delivered=True)
        else:
            self._outbox.settle(math.inf, delivered=False)
        if frames.up:
            self._connection = frames.serial

    def _may_hand(self, frames: Line, now: float) -> bool:
        if self._confirming:
            return frames.up and now - self.heard < STALLED
        return frames.up and (self._replies.refused or bool(self._epochs)
                              or now - frames.since > GREETING)

    def _pump(self) -> None:
        if self._replies.closed:
            return
        now = time.monotonic()
        self._take_replies(now)
        if (frames := self._frames) is None:
            return
        frames.tend()
        self._settle_handed(frames, now)
        outbox = self._outbox
        if outbox.waiting and now - self._expired > EXPIRING:
            self._expired = now
            outbox.expire(now)
        while outbox.waiting and self._may_hand(frames, now) and frames.put(outbox.waiting[0].body):
            outbox.hand()


class _Registry:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.links: dict[Daemon, Link] = {}
        self.finalizing = False


_registries = [_Registry()]

# A child must neither use nor close its parent's links, so they are left in the list.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _registries.append(_Registry()))


@atexit.register
def _finish_all() -> None:
    deadline = time.monotonic() + LINGER
    for link in list(_registries[-1].links.values()):
        link.finish(deadline)


def attach(daemon: Daemon) -> Link:
    registry = _registries[-1]
    with registry.lock:
        # The workers of multiprocessing, and so of PyTorch, end without running atexit.
        if not registry.finalizing and (workers := sys.modules.get("multiprocessing.util")):
            workers.Finalize(None, _finish_all, exitpriority=0)
            registry.finalizing = True
        if daemon not in registry.links:
            registry.links[daemon] = Link(daemon)
        registry.links[daemon].users += 1
        return registry.links[daemon]


def detach(link: Link) -> None:
    if link.process != os.getpid():
        return
    registry = _registries[-1]
    with registry.lock:
        link.users -= 1
        if not link.users:
            del registry.links[link.daemon]
            link.close()
