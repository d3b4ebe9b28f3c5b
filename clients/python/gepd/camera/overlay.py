"""Draws predictions along a picture's sides and foot, and leaves its middle to the person. OpenCV's
font has ASCII only, so accents are dropped."""

from __future__ import annotations

import colorsys
import textwrap
import unicodedata
import zlib
from typing import Optional

import cv2

from ..messages import Mistake, Plan, Prediction, Step
from .video import Picture

Run = tuple[Optional[str], int, int]  # a label, its start and its end
Colour = tuple[int, int, int]  # blue, green and red
Line = tuple[str, Colour]

PAST_SECONDS = 15
WHITE, BLACK, GREY = (255, 255, 255), (20, 20, 20), (190, 190, 190)
GREEN, RED = (140, 230, 140), (130, 130, 255)
MARKS = {"done": ("[x]", GREEN), "current": ("[>]", WHITE), "ready": ("[ ]", WHITE),
         "waiting": ("[ ]", GREY), "skipped": ("[!]", RED)}
# A side column takes this share of the picture's width, and holds so many letters in a row.
COLUMN_SHARE, COLUMN_LETTERS = 0.25, 19
MOST_MISTAKES = 3


def colour_of(label: str) -> Colour:
    red, green, blue = colorsys.hls_to_rgb(zlib.crc32(label.encode()) % 360 / 360, 0.72, 0.7)
    return int(255 * blue), int(255 * green), int(255 * red)


def _write(picture: Picture, words: str, x: int, y: int, scale: float, colour: Colour) -> None:
    plain = "".join(c for c in unicodedata.normalize("NFKD", words) if not unicodedata.combining(c))
    cv2.putText(picture, plain.encode("ascii", "replace").decode(), (x, y),
                cv2.FONT_HERSHEY_SIMPLEX, scale, colour, max(round(1.6 * scale), 1), cv2.LINE_AA)


def _line_height(picture: Picture) -> int:
    return max(int(picture.shape[1]) // 22, 12)


def draw_lines(picture: Picture, lines: list[str]) -> Picture:
    """A copy of the picture with a prompt at its foot."""
    out = picture.copy()
    step = _line_height(out)
    foot = out[-(step * len(lines) + step // 2):]
    foot //= 3
    for row, words in enumerate(lines, 1):
        _write(foot, words, step // 2, step * row, step / 42, WHITE)
    return out


def _draw_column(column: Picture, lines: list[Line], focus: int = 0) -> None:
    """If they do not all fit, it shows those around the line `focus`."""
    height, width = column.shape[:2]
    step = max(width // 8, 1)
    wrapped = [[(row, colour) for row in textwrap.wrap(words, COLUMN_LETTERS,
                                                       subsequent_indent="  ")]
               for words, colour in lines]
    rows = [row for line in wrapped for row in line]
    room = max(height // step - 1, 0)
    first = max(min(sum(map(len, wrapped[:focus])) - room // 2, len(rows) - room), 0)
    rows = rows[first:first + room]
    if rows and column.size:
        column[:step * len(rows) + step // 2] //= 3
        for number, (words, colour) in enumerate(rows, 1):
            _write(column, words, step // 4, step * number, width / 370, colour)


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


def _step_line(step: Step) -> Line:
    mark, colour = ("[-]", GREY) if step.state == "skipped" and step.optional else MARKS[step.state]
    return f"{mark} {step.text}", colour


def _mistake_line(mistake: Mistake) -> Line:
    return f"{mistake.kind}: {mistake.label}", RED


def draw_prediction(picture: Picture, p: Prediction, raw: RawRow | None = None,
                    plan: Plan | None = None) -> Picture:
    """A copy of the picture, with the prediction on the left and the checklist on the right."""
    lines = [(f"now: {p.current.label} {p.current.p:.0%}", WHITE), (describe_next(p), WHITE)]
    if plan:
        lines += map(_mistake_line, plan.mistakes[-MOST_MISTAKES:])
    elif p.skipped:
        lines.append(("skipped: " + ", ".join(skip.label for skip in p.skipped), RED))
    if p.fit < 0.5:
        lines.append(("off the script", RED))
    out = picture.copy()
    above_timeline = out[:-2 * _line_height(out)]
    side = int(out.shape[1] * COLUMN_SHARE)
    _draw_column(above_timeline[:, :side], lines)
    steps = plan.steps if plan else []
    due = next((i for i, s in enumerate(steps) if s.state in ("current", "ready")), len(steps))
    _draw_column(above_timeline[:, -side:], [_step_line(step) for step in steps], due)
    _draw_timeline(out, p, raw.runs if raw else [])
    return out
