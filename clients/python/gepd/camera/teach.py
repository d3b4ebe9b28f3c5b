"""Fits a classifier and a model to someone showing each action in turn."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import GepError
from ..library import libgep
from ..model import learn
from .classifiers import Features, TaughtClassifier, Vector
from .overlay import draw_lines
from .video import Screen, Source

CLASSIFIER_FILE, MODEL_FILE = "classifier.npz", "model.gep"


def _record(source: Source, screen: Screen, actions: list[str], seconds: float,
            pause: float) -> tuple[list[Vector], list[str]]:
    features, pictures = Features(), iter(source)
    rows, shown = [], []
    waiting, showing = round(pause * source.fps), max(round(seconds * source.fps), 1)
    for action in actions:
        print(f"Show '{action}' for {seconds:g} s", flush=True)
        for frame in range(-waiting, showing):
            picture = next(pictures, None)
            if picture is None:
                raise GepError(f"the video ended during '{action}'; lower --seconds or --pause")
            row = features(picture)
            if frame >= 0:
                rows.append(row)
                shown.append(action)
            left = (showing - frame if frame >= 0 else -frame) / source.fps
            prompt = f"{'show' if frame >= 0 else 'get ready'}: {action}  {left:.0f}"
            if not screen.show(draw_lines(picture, [prompt])):
                raise GepError("stopped, so nothing was learned")
    return rows, shown


def teach(source: Source, screen: Screen, actions: list[str], seconds: float, pause: float,
          background: str | None, folder: Path) -> None:
    """`actions` are in their usual order, and may repeat."""
    labels = list(dict.fromkeys(actions))
    if len(labels) < 2 or (background and background not in labels):
        raise GepError("--actions needs at least two names, the background among them")
    libgep()  # If it is missing, say so before anyone acts.
    folder.mkdir(parents=True, exist_ok=True)
    rows, shown = _record(source, screen, actions, seconds, pause)
    learn({"shown": shown}, labels=labels, fps=source.fps,
          background=background).save(folder / MODEL_FILE)
    ids = [labels.index(action) for action in shown]
    TaughtClassifier.fit(np.array(rows), ids, len(labels)).save(folder / CLASSIFIER_FILE)
