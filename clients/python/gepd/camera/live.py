"""Pictures through a classifier into a decoder, and its predictions back onto them."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Optional

from ..connection import Daemon
from ..errors import StaleDaemon
from ..messages import Prediction
from ..model import Model
from ..sender import Sender
from ..subscriber import Subscriber
from .classifiers import Classifier
from .overlay import RawRow, draw_lines, draw_prediction
from .video import Screen, Source

# From a frame to the latest prediction, or to None while there is none.
Decoder = Callable[[Any], Optional[Prediction]]

# Clocks jitter, so only this many frame periods show a gap. The daemon has the same rule.
GAP_PERIODS = 1.75


def in_this_process(source: Source, model: Model) -> Decoder:
    stream = model.stream(fps=source.fps)
    last: float | None = None

    def decode(probs: Any) -> Prediction:
        nonlocal last
        now = time.monotonic()
        periods = (now - last) * source.fps if source.live and last else 1
        last = now
        return stream.push(probs, missed=round(periods) - 1 if periods > GAP_PERIODS else 0)

    return decode


@contextmanager
def through_daemon(source: Source, daemon: Daemon, stream: str) -> Iterator[Decoder]:
    """A file waits for each frame's own prediction. A camera never waits, and outlasts a daemon."""
    latest: Prediction | None = None

    def decode(probs: Any) -> Prediction | None:
        nonlocal latest
        sender.send(probs, time=time.monotonic() if source.live else None)
        if not source.live:
            return subscriber.latest(timeout=None)
        try:
            latest = subscriber.latest() or latest
        except StaleDaemon:
            latest = None
        return latest

    with Subscriber(stream, daemon) as subscriber, \
            Sender(stream, daemon, fps=source.fps, on_error=lambda _: None) as sender:
        subscriber.receive()  # A heartbeat shows that no prediction will be missed.
        yield decode


def run(source: Source, screen: Screen, classify: Classifier, decode: Decoder) -> None:
    """Prints a line each time that the current action changes."""
    said, raw = None, RawRow()
    for picture in source:
        prediction = decode(classify(picture))
        if prediction:
            raw.add(prediction)
        if prediction and prediction.current.label != said:
            said = prediction.current.label
            print(f"{prediction.frame / source.fps:.1f} s: {said}, "
                  f"next {prediction.next.label or 'nothing'}", flush=True)
        if not screen.show(draw_prediction(picture, prediction, raw) if prediction
                           else draw_lines(picture, ["waiting for the daemon"])):
            break
