"""From a picture to a probability for each label."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from ..errors import GepError
from ..output import replacing
from .video import Picture

Vector = NDArray[np.float64]
Classifier = Callable[[Picture], Vector]

TAUGHT_FORMAT = 1


def softmax(logits: Vector) -> Vector:
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True), np.float64)


class OnnxClassifier:
    """The network takes 1 x 3 x height x width in RGB, as (pixel / 255 - mean) / std. It gives
    probabilities or logits; anything that is not a distribution is taken as logits."""

    def __init__(self, path: str, size: tuple[int, int], mean: list[float],
                 std: list[float]) -> None:
        try:
            self._net = cv2.dnn.readNetFromONNX(path)
        except cv2.error as cause:
            raise GepError(f"OpenCV cannot load {path}: {cause.err}") from cause
        self._size = size
        self._mean = np.reshape(mean, (1, -1, 1, 1))
        self._std = np.reshape(std, (1, -1, 1, 1))

    def __call__(self, picture: Picture) -> Vector:
        blob = cv2.dnn.blobFromImage(picture, 1 / 255, self._size, swapRB=True)
        self._net.setInput(((blob - self._mean) / self._std).astype(np.float32))
        try:
            scores = np.asarray(self._net.forward(), np.float64).ravel()
        except cv2.error as cause:
            raise GepError(f"the network refused its input ({cause.err}); check --size") from cause
        return scores if scores.min() >= 0 and abs(scores.sum() - 1) < 0.01 else softmax(scores)


class Features:
    """A tiny copy of the picture, and where in it things have lately moved."""

    def __init__(self) -> None:
        self._previous: Vector | None = None
        self._motion: Vector = np.zeros((9, 12))

    def __call__(self, picture: Picture) -> Vector:
        small = cv2.resize(picture, (48, 36), interpolation=cv2.INTER_AREA) / 255
        grey = small.mean(axis=2)
        if self._previous is not None:
            change = cv2.resize(abs(grey - self._previous), (12, 9), interpolation=cv2.INTER_AREA)
            self._motion = 0.7 * self._motion + 0.3 * change
        self._previous = grey
        colours = cv2.resize(small, (12, 9), interpolation=cv2.INTER_AREA)
        return np.concatenate([colours.ravel() - colours.mean(), np.sqrt(self._motion).ravel()])


class TaughtClassifier:
    """Softmax regression on Features."""

    def __init__(self, centre: Vector, weights: Vector, bias: Vector) -> None:
        self._centre, self._weights, self._bias = centre, weights, bias
        self._features = Features()

    @classmethod
    def fit(cls, rows: Vector, labels: list[int], count: int) -> TaughtClassifier:
        centre = rows.mean(axis=0)
        spread = max(float(np.sqrt(((rows - centre) ** 2).sum(axis=1).mean())), 1e-9)
        inputs, targets = (rows - centre) / spread, np.eye(count)[labels]
        weights, bias = np.zeros((rows.shape[1], count)), np.zeros(count)
        # Inputs have a mean square length of 1, for which steps of 1 are stable. The decay keeps
        # a few seconds of examples from making it sure of itself.
        for _ in range(500):
            residual = (targets - softmax(inputs @ weights + bias)) / len(labels)
            weights += inputs.T @ residual - 0.002 * weights
            bias += residual.sum(axis=0)
        return cls(centre, weights / spread, bias)

    @classmethod
    def load(cls, path: Path) -> TaughtClassifier:
        with np.load(path) as stored:
            if stored["format"] != TAUGHT_FORMAT:
                raise GepError(f"{path}: this release reads format {TAUGHT_FORMAT}; upgrade gepd")
            return cls(stored["centre"], stored["weights"], stored["bias"])

    def save(self, path: Path) -> None:
        with replacing(path) as draft:
            np.savez_compressed(draft, format=TAUGHT_FORMAT, centre=self._centre,
                                weights=self._weights, bias=self._bias)

    def __call__(self, picture: Picture) -> Vector:
        return softmax((self._features(picture) - self._centre) @ self._weights + self._bias)
