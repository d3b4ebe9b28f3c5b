"""Draws predictions on a picture. OpenCV's font has ASCII only, so accents are dropped."""

from __future__ import annotations

import colorsys
import unicodedata
import zlib
from typing import Optional

import cv2

from ..messages import Prediction
from .video import Picture

Run = tuple[Optional[str], int, int]  # a label, its start and its end

PAST_SECONDS = 15
WHITE, BLACK = (255, 255, 255), (20, 20, 20)


def colour_of(label: str) -> tuple[int, int, int]:
    red, green, blue = colorsys.hls_to_rgb(zlib.crc32(label.encode()) % 360 / 360, 0.72, 0.7)
    return int(255 * blue), int(255 * green), int(255 * red)


def _write(picture: Picture, words: str, x: int, y: int, scale: float,
           colour: tuple[int, int, int]) -> None:
    plain = "".join(c for c in unicodedata.normalize("NFKD", words) if not unicodedata.combining(c))
    cv2.putText(picture, plain.encode("ascii", "replace").decode(), (x, y),
                cv2.FONT_HERSHEY_SIMPLEX, scale, colour, max(round(1.6 * scale), 1), cv2.LINE_AA)


def _line_height(picture: Picture) -> int:
    return max(int(picture.shape[1]) // 22, 12)


def draw_lines(picture: Picture, lines: list[str]) -> Picture:
    out = picture.copy()
    step = _line_height(out)
    out[:step * len(lines) + step // 2] //= 3
    for row, words in enumerate(lines, 1):
        _write(out, words, step // 2, step * row, step / 42, WHITE)
    return out


class RawRow:
    """The classifier's own recent choices, as runs."""

    def __init__(self) -> None:
        self.runs: list[Run] = []

    def add(self, p: Prediction) -> None:
        now = p.frame + 1
        self.runs = [run for run in self.runs if now - PAST_SECONDS * p.fps < run[2] <= now]
        start = self.runs[-1][2] if self.runs else p.frame
        if self.runs and self.runs[-1][0] == p.raw:
            start = self.runs.pop()[1]
        self.runs.append((p.raw, start, now))


def _draw_timeline(picture: Picture, p: Prediction, raw: list[Run]) -> None:
    height, width = picture.shape[:2]
    step, now = _line_height(picture), p.frame + 1
    spans = [(s.label, s.start, s.end) for s in p.parse.segments]
    for run in p.future:
        spans.append((run.label, spans[-1][2], spans[-1][2] + run.frames))
    first = now - PAST_SECONDS * p.fps

    def x_of(frame: int) -> int:
        return max(int((frame - first) / (spans[-1][2] - first) * width), 0)

    picture[height - 2 * step:] //= 3
    for top, row in ((height - 2 * step + 2, raw), (height - step, spans)):
        for label, start, end in row:
            block = picture[top:top + step - (3 if row is raw else 0), x_of(start):x_of(end)]
            if label and block.size:
                block[:] = colour_of(label)
                _write(block, label, 3, step * 7 // 10, step / 60, BLACK)
    _write(picture, "classifier", x_of(now) + 3, height - step * 13 // 10, step / 75, WHITE)
    picture[height - step * 5 // 2:, max(x_of(now) - 1, 0):x_of(now) + 1] = WHITE


def describe_next(p: Prediction) -> str:
    if p.next.when is None or p.next.end > p.next.p:
        return f"next: nothing more {p.next.end:.0%}"
    earliest, _, latest = p.next.when
    return f"next: {p.next.label} {p.next.p:.0%}, in {earliest:.1f} to {latest:.1f} s"


def draw_prediction(picture: Picture, p: Prediction, raw: RawRow | None = None) -> Picture:
    lines = [f"now: {p.current.label} {p.current.p:.0%}", describe_next(p)]
    if p.skipped:
        lines.append("skipped: " + ", ".join(skip.label for skip in p.skipped))
    if p.fit < 0.5:
        lines.append("off the script")
    out = draw_lines(picture, lines)
    _draw_timeline(out, p, raw.runs if raw else [])
    return out
