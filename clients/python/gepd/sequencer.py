"""Puts final messages in order: it drops repeats, holds back what follows a hole until the hole has
been fetched, and reports a gap where it cannot be. It has no sockets and no clock.

docs/protocol.md gives the rules, and clients/c/sequencer.c is its twin.
"""

from __future__ import annotations

import sys
from collections import deque
from dataclasses import dataclass
from typing import Any

from .errors import Gap
from .messages import Episode, Segment, to_event

# Closed streams are remembered, to tell their repeats, until there are this many.
KEPT_CURSORS = 4096
NOT_KEPT = "the daemon no longer has them; read sooner, and give gepd --state"


@dataclass
class Cursor:
    """The last message that was given of a stream."""

    last: int
    open: bool


class Sequencer:
    def __init__(self, follows_all: bool) -> None:
        self.ready: deque[Segment | Episode | Gap] = deque()
        self.epoch = 0
        self.synced = 0  # nothing up to this serial remains to be fetched
        self.wanted = 0  # if it is above `synced`, what lies between must be fetched
        self._since = 0  # the serial at which the caller joined; 0 until that is known
        self._follows_all = follows_all
        self._cursors: dict[str, Cursor] = {}
        self._prune_at = KEPT_CURSORS
        self._held: deque[dict[str, Any]] = deque()

    @property
    def behind(self) -> bool:
        return self.wanted > self.synced

    def take_final(self, body: dict[str, Any]) -> None:
        self._note_epoch(body["epoch"])
        if not self._since:
            self._since = self.synced = max(body["serial"] - 1, self.epoch)
        self._held.append(body)
        self._release_held(NOT_KEPT)

    def take_heartbeat(self, body: dict[str, Any]) -> None:
        self._note_epoch(body["epoch"])
        if not self._since:
            self._since = self.synced = body["serial"]
        self.wanted = max(self.wanted, body["serial"])

    def take_reply(self, reply: dict[str, Any]) -> None:
        """Takes a reply to the request `finals`."""
        until = reply.get("until", 0)
        if not self.synced < until <= self.wanted:
            return
        if self._follows_all and reply["forgotten"] > self.synced:
            self._report_gap("", NOT_KEPT)
        for body in reply["finals"]:
            while self._held and self._held[0]["serial"] <= body["serial"]:
                self._deliver(self._held.popleft(), NOT_KEPT)
            # A fetched message gets the epoch of those around it.
            self._deliver({**body, "epoch": self.epoch}, NOT_KEPT)
        self.synced = max(self.synced, until)
        self._release_held(NOT_KEPT)
        # Otherwise the end of a forgotten stream may still be on its way.
        if reply["epoch"] == self.epoch and reply["forgotten"] <= until and not self._held:
            self._report_vanished(set(reply["streams"]), until)

    def give_up(self, why: str) -> None:
        """Goes on without what is wanted. `why` ends the text of each gap."""
        # Within one epoch, the serials that a subscriber to one stream lacks are the others'.
        if not self._held and (self._follows_all or self.synced < self.epoch):
            self._report_gap("", why)
        while self.behind:
            self.synced = self.wanted
            self._release_held(why)

    def _note_epoch(self, epoch: int) -> None:
        """Serials start from the daemon's clock, so cannot be compared once that has gone back."""
        if epoch != self.epoch and epoch < max(self.synced, self.wanted):
            why = "the daemon's clock went back; check its time service"
            self.synced = sys.maxsize << 32
            self._release_held(why)
            self._report_gap("", why)
            self._cursors.clear()
            self._since = self.synced = self.wanted = 0
        self.epoch = epoch

    def _report_gap(self, stream: str, why: str) -> None:
        verb = "were" if stream else "may have been"
        self.ready.append(Gap("gap", f"segments or episodes {verb} missed: {why}", stream))

    def _report_vanished(self, known: set[str], until: int) -> None:
        for stream, cursor in self._cursors.items():
            if cursor.open and cursor.last <= until and stream not in known:
                self._report_gap(stream, NOT_KEPT)
                cursor.open = False

    def _release_held(self, why: str) -> None:
        """Delivers held messages up to the first that follows a hole which a fetch may fill."""
        while self._held:
            previous = self._held[0]["previous"]
            cursor = self._cursors.get(self._held[0]["stream"])
            if previous > self.synced and (cursor is None or previous > cursor.last):
                self.wanted = max(self.wanted, self._held[-1]["serial"], previous)
                return
            self._deliver(self._held.popleft(), why)

    def _deliver(self, body: dict[str, Any], why: str) -> None:
        """Passes it on unless it is a repeat, after a gap if it does not follow the last one."""
        stream, serial, previous = body["stream"], body["serial"], body["previous"]
        if serial == self.synced + 1:
            self.synced += 1
        cursor = self._cursors.get(stream)
        if cursor and serial <= cursor.last:
            return
        last = cursor.last if cursor else self._since
        if previous > last or (cursor and cursor.open and previous != last):
            self._report_gap(stream, why)
        self._prune_cursors()
        self._cursors[stream] = Cursor(serial, body.get("reason", "finished") == "finished")
        self.ready.append(to_event(body))

    def _prune_cursors(self) -> None:
        if len(self._cursors) < self._prune_at:
            return
        for stream, cursor in list(self._cursors.items()):
            if not cursor.open and cursor.last <= self.synced:
                self._since = max(self._since, cursor.last)
                del self._cursors[stream]
        self._prune_at = max(2 * len(self._cursors), KEPT_CURSORS)
