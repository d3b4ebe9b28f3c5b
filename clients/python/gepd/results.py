"""What `Model.parse` and `Model.evaluate` return."""

from __future__ import annotations

import ctypes
import html
import json
from ctypes import c_char_p, c_size_t, c_void_p
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import msgpack

from .arrays import Array, view_of
from .dataset import log
from .library import Bytes, Handle, in_python_terms, libgep, written
from .messages import Episode, Segment, to_event

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray

    Ids = NDArray[numpy.int32]
    Floats = NDArray[numpy.float32]
else:
    Ids = Floats = Array

PERCENTILES = 3
TIMELINES = ("raw", "current", "final")


class _Decoding(ctypes.Structure):
    _fields_ = [*((name, c_size_t) for name in ("frames", "labels", "horizon")),
                *((name, c_void_p) for name in (
                    "raw", "current", "next", "final", "future", "next_in", "end", "fit", "when",
                    "current_probs", "next_probs", "soon")),
                ("events", Bytes), ("warning", c_char_p)]


class _Evaluation(ctypes.Structure):
    _fields_ = [("json", c_char_p), ("table", c_char_p), ("svg", c_char_p)]


@dataclass(frozen=True, eq=False, repr=False)
class Decoding:
    """Each array has a row for each frame, with what that frame's prediction said. Labels are
    indices into `model.labels`, or -1 for none. `final` has those of the final segments.
    Without NumPy the arrays are memoryviews."""

    model: Any  # the Model that made it
    fps: float
    segments: list[Segment]
    episodes: list[Episode]
    raw: Ids
    current: Ids
    next: Ids
    final: Ids
    future: Ids  # frames by the frames of the horizon
    next_in: Floats
    end: Floats
    fit: Floats
    when: Floats  # frames by 3
    current_probs: Floats  # frames by labels, as are the next two
    next_probs: Floats
    soon: Floats

    def table(self) -> list[dict[str, object]]:
        """A row for each segment, as `pandas.DataFrame` and `csv.DictWriter` take them."""
        return [{"label": s.label, "start": s.start, "end": s.end,
                 "start_seconds": s.start / self.fps, "seconds": (s.end - s.start) / self.fps,
                 "p": s.p, "expected": s.expected, "goal": s.goal} for s in self.segments]

    def __repr__(self) -> str:
        return "\n".join(f"{s.start:7} {s.end:7}  {s.label}" for s in self.segments)

    def _repr_svg_(self) -> str:
        rows = (getattr(self, name).tobytes() for name in TIMELINES)
        return written(libgep().gep_draw_timeline, self.model, *rows, len(self.raw), self.fps)


def decoding_of(handle: Handle, model: Any, name: str, fps: float) -> Decoding:
    found = _Decoding.from_address(handle.address)
    if found.warning:
        log.warning("%s", in_python_terms(found.warning.decode()))
    unpacker = msgpack.Unpacker(max_buffer_size=0)
    unpacker.feed(found.events.read())
    events = [to_event({**body, "stream": name, "epoch": 0}) for body in unpacker]

    def arrays(names: str, code: str, *columns: int) -> dict[str, Any]:
        return {key: view_of(getattr(found, key), code, (found.frames, *columns), handle)
                for key in names.split()}

    return Decoding(model, fps, [event for event in events if isinstance(event, Segment)],
                    [event for event in events if isinstance(event, Episode)],
                    **arrays("raw current next final", "i"), **arrays("future", "i", found.horizon),
                    **arrays("next_in end fit", "f"), **arrays("when", "f", PERCENTILES),
                    **arrays("current_probs next_probs soon", "f", found.labels))


@dataclass(frozen=True, repr=False)
class Evaluation:
    """`scores` is what `gep eval --json` prints. There is no `svg` without `probs`."""

    scores: dict[str, Any]
    table: str = field(compare=False)
    svg: str | None = field(compare=False)

    def __repr__(self) -> str:
        return self.table

    def _repr_html_(self) -> str:
        picture = self.svg[self.svg.index("<svg"):] if self.svg else ""
        return f"<pre>{html.escape(self.table)}</pre>{picture}"


def evaluation_of(handle: Handle) -> Evaluation:
    found = _Evaluation.from_address(handle.address)
    return Evaluation(json.loads(found.json), found.table.decode(),
                      found.svg and found.svg.decode())
