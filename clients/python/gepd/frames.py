"""Frames that name their labels, put in a model's order by libgep's rule."""

from __future__ import annotations

import ctypes
import numbers
from collections.abc import Mapping, Sequence
from ctypes import c_char_p, c_double, c_int64
from typing import Any

from .arrays import FLOAT_SIZE, Frame, Matrix, matrix_of, names_of, pack_floats, scores_of
from .library import Handle, call, encoded, libgep


class _Score(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("id", c_int64), ("value", c_double)]


def _matched(model: Handle, scores: Sequence[_Score], bare: bool) -> bytes:
    gep = libgep()
    frame = ctypes.create_string_buffer(gep.gep_model_label_count(model) * FLOAT_SIZE)
    call(gep.gep_frame_match, model, (_Score * len(scores))(*scores), len(scores), bare, frame)
    return frame.raw


def is_named(frame: Frame) -> bool:
    return isinstance(frame, (str, numbers.Integral)) or scores_of(frame) is not None


def pack_frame(model: Handle, frame: Frame) -> bytes:
    """One frame as floats in the model's order."""
    if isinstance(frame, str):
        return _matched(model, [_Score(encoded(frame))], True)
    if isinstance(frame, numbers.Integral):
        return _matched(model, [_Score(None, int(frame))], True)
    scores = scores_of(frame)
    if scores is None:
        return pack_floats(frame)
    return _matched(model, [_Score(encoded(name), 0, p) for name, p in scores.items()], False)


def _rows_of(table: Any, names: list[str]) -> list[dict[str, float]]:
    """A DataFrame's rows, or those of a dict of columns."""
    if len(set(names)) != len(names):
        raise ValueError("probs has two columns of one name; remove one")
    columns = [table[name] for name in names]
    return [dict(zip(names, row)) for row in zip(*(getattr(c, "tolist", lambda: c)()
                                                   for c in columns))]


def matrix_for(model: Handle, probs: Any) -> tuple[Matrix, bool]:
    """Frames by labels in the model's order, and whether they had names to show that order."""
    names = names_of(probs) if isinstance(probs, Mapping) or hasattr(probs, "columns") else None
    if names is not None:
        known = [name for name in names if _is_label(model, name)]
        labels = libgep().gep_model_label_count(model)
        # Columns such as a frame's number stand beside the labels. Names like p0 give no order.
        if known:
            lacks_one = len(known) + 1 == labels and set(names) - set(known) <= {"frame", "time"}
            probs = _rows_of(probs, known if lacks_one or len(known) >= labels else names)
    if not isinstance(probs, (list, tuple)) or not any(map(is_named, probs)):
        return matrix_of(probs), False
    rows = [pack_frame(model, frame) for frame in probs]
    if len(set(map(len, rows))) != 1:
        raise ValueError("probs has frames of different lengths; give frames by labels")
    return Matrix(b"".join(rows), len(rows), len(rows[0]) // FLOAT_SIZE), True


def _is_label(model: Handle, name: str) -> bool:
    found = ctypes.c_int32()
    return not libgep().gep_model_match_label(model, encoded(name), ctypes.byref(found), None)
