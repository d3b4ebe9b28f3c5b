"""The asyncio forms. They behave as the blocking ones do, and never hold up the event loop."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from typing import Any

import zmq.asyncio

from . import control, sender
from .connection import Daemon
from .messages import Message, Prediction, Status, build
from .subscriber import Inbox, deadline_after


class Sender(sender.Sender):
    """Sending never waits, so only leaving `async with` needs awaiting."""

    async def __aenter__(self) -> Sender:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await asyncio.to_thread(self.close)


class Subscriber(Inbox):
    """Receives one stream, or all. `async for` yields every prediction."""

    async def _poll(self, milliseconds: int) -> None:
        poller = zmq.asyncio.Poller()
        for socket, events in self._awaited():
            poller.register(socket, events)
        await poller.poll(milliseconds)
        self._note_waiting()

    async def receive(self, timeout: float | None = None) -> Message | None:
        """The next message of any kind; None on a timeout."""
        deadline = deadline_after(timeout)
        await asyncio.sleep(0)
        while (message := self._take_message()) is None and (wait := self._wait_for(deadline)):
            await self._poll(wait)
        return message

    async def latest(self, timeout: float | None = 0) -> Prediction | None:
        """The newest prediction, dropping all that came before it; None if none is new."""
        deadline = deadline_after(timeout)
        while True:
            await asyncio.sleep(0)
            if not self._take_backlog():
                continue
            if (newest := self._take_latest()) or not (wait := self._wait_for(deadline)):
                return newest
            await self._poll(wait)

    async def __aiter__(self) -> AsyncIterator[Prediction]:
        while True:
            if prediction := self._as_prediction(await self.receive()):
                yield prediction

    async def __aenter__(self) -> Subscriber:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()


class Control:
    """Each request has a connection of its own, so several may be awaited at once."""

    def __init__(self, daemon: Daemon = Daemon(), *, timeout: float = 2) -> None:
        self._daemon = daemon
        self._timeout = timeout

    async def request(self, op: str, **arguments: object) -> dict[str, Any]:
        """Sends any request of docs/protocol.md, and returns its reply."""

        def ask() -> dict[str, Any]:
            with control.Control(self._daemon, timeout=self._timeout) as blocking:
                return blocking.request(op, **arguments)

        return await asyncio.to_thread(ask)

    async def status(self) -> Status:
        """The daemon's counts and health, as its heartbeat has them."""
        return build(Status, await self.request("status"))
