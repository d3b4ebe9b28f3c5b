"""Pictures through a classifier into the daemon, and its predictions back onto them."""

from __future__ import annotations

import time

from ..connection import Daemon
from ..errors import StaleDaemon
from ..messages import Prediction
from ..sender import Sender
from ..subscriber import Subscriber
from .classifiers import Classifier
from .overlay import RawRow, draw_lines, draw_prediction
from .video import Screen, Source


def _answer(subscriber: Subscriber, live: bool, old: Prediction | None) -> Prediction | None:
    """A file waits for each frame's own prediction. A camera never waits, and outlasts a daemon."""
    if not live:
        return subscriber.latest(timeout=None)
    try:
        return subscriber.latest() or old
    except StaleDaemon:
        return None


def run(source: Source, screen: Screen, classify: Classifier, daemon: Daemon, stream: str) -> None:
    """Prints a line each time that the current action changes."""
    with Subscriber(stream, daemon) as subscriber, \
            Sender(stream, daemon, fps=source.fps, on_error=lambda _: None) as sender:
        subscriber.receive()  # A heartbeat shows that no prediction will be missed.
        prediction: Prediction | None = None
        said, raw = None, RawRow()
        for picture in source:
            sender.send(classify(picture), time=time.monotonic() if source.live else None)
            prediction = _answer(subscriber, source.live, prediction)
            if prediction:
                raw.add(prediction)
            if prediction and prediction.current.label != said:
                said = prediction.current.label
                print(f"{prediction.frame / source.fps:.1f} s: {said}, "
                      f"next {prediction.next.label or 'nothing'}", flush=True)
            if not screen.show(draw_prediction(picture, prediction, raw) if prediction
                               else draw_lines(picture, ["waiting for the daemon"])):
                break
