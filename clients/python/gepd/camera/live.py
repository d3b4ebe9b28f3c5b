"""Pictures through a classifier into a decoder, and its predictions back onto them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Optional

from ..connection import Daemon
from ..errors import StaleDaemon
from ..messages import Plan, Prediction
from ..model import Model
from ..sender import Sender
from ..subscriber import Subscriber
from .classifiers import Classifier
from .overlay import RawRow, draw_lines, draw_prediction
from .video import Screen, Source

# From a frame to the latest prediction and checklist, each None while there is none.
Answer = tuple[Optional[Prediction], Optional[Plan]]
Decoder = Callable[[Any], Answer]

# Clocks jitter, so only this many frame periods show a gap. The daemon has the same rule.
GAP_PERIODS = 1.75


def in_this_process(source: Source, model: Model) -> Decoder:
    stream = model.stream(fps=source.fps)
    last: float | None = None

    def decode(probs: Any) -> Answer:
        nonlocal last
        now = time.monotonic()
        periods = (now - last) * source.fps if source.live and last else 1
        last = now
        missed = round(periods) - 1 if periods > GAP_PERIODS else 0
        return stream.push(probs, missed=missed), stream.plan()

    return decode


@contextmanager
def through_daemon(source: Source, daemon: Daemon, stream: str) -> Iterator[Decoder]:
    """A file waits for each frame's own prediction. A camera never waits, and outlasts a daemon."""
    latest: Prediction | None = None
    plan: Plan | None = None

    def decode(probs: Any) -> Answer:
        nonlocal latest, plan
        sender.send(probs, time=time.monotonic() if source.live else None)
        try:
            latest = subscriber.latest(timeout=0 if source.live else None) or latest
            while message := plans.receive(timeout=0):
                plan = message if isinstance(message, Plan) else plan
        except StaleDaemon:
            if not source.live:
                raise
            latest = plan = None
        return latest, plan

    # latest() passes over checklists, so they have a subscriber of their own.
    with Subscriber(stream, daemon) as subscriber, \
            Subscriber(stream, daemon, plans=True) as plans, \
            Sender(stream, daemon, fps=source.fps, on_error=lambda _: None) as sender:
        subscriber.receive()  # A heartbeat shows that no prediction will be missed.
        plans.receive()
        yield decode


def run(source: Source, screen: Screen, classify: Classifier, decode: Decoder) -> None:
    """Prints a line each time that the current action changes."""
    said, raw = None, RawRow()
    for picture in source:
        prediction, plan = decode(classify(picture))
        if prediction:
            raw.add(prediction)
        if prediction and prediction.current.label != said:
            said = prediction.current.label
            print(f"{prediction.frame / source.fps:.1f} s: {said}, "
                  f"next {prediction.next.label or 'nothing'}", flush=True)
        if not screen.show(draw_prediction(picture, prediction, raw, plan) if prediction
                           else draw_lines(picture, ["waiting for the daemon"])):
            break
