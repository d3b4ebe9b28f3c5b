"""Frames that name their labels, put in a model's order by libgep's rule."""

from __future__ import annotations

import ctypes
import numbers
from collections.abc import Iterator, Mapping, Sequence
from ctypes import c_char_p, c_double, c_int64
from typing import Any, NamedTuple

from . import tables
from .arrays import (FLOAT_SIZE, Frame, Matrix, as_list, is_nothing, is_path, matrix_of,
                     pack_floats, plain_floats, scores_of)
from .library import Handle, call, encoded, in_python_terms, libgep, log


class _Score(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("id", c_int64), ("value", c_double)]


class Recording(NamedTuple):
    matrix: Matrix  # in the model's order
    named: bool  # it had names to show that order
    fps: float = 0  # by its times, if it had any
    owner: object = None  # of the matrix's memory


def _matched(model: Handle, scores: Sequence[_Score], bare: bool) -> bytes:
    gep = libgep()
    frame = ctypes.create_string_buffer(gep.gep_model_label_count(model) * FLOAT_SIZE)
    call(gep.gep_frame_match, model, (_Score * len(scores))(*scores), len(scores), bare, frame)
    return frame.raw


def is_named(frame: Frame) -> bool:
    return isinstance(frame, (str, numbers.Integral)) or scores_of(frame) is not None


def pack_frame(model: Handle, frame: Frame) -> bytes:
    """One frame as floats in the model's order."""
    if floats := plain_floats(frame):
        return floats
    if isinstance(frame, str):
        return _matched(model, [_Score(encoded(frame))], True)
    if isinstance(frame, numbers.Integral) and not is_nothing(frame):
        return _matched(model, [_Score(None, int(frame))], True)
    scores = scores_of(frame)
    if scores is None:
        return pack_floats(frame)
    return _matched(model, [_Score(encoded(name), 0, p) for name, p in scores.items()], False)


def _is_label(model: Handle, name: object) -> bool:
    found = ctypes.c_int32()
    return not libgep().gep_model_match_label(model, encoded(name), ctypes.byref(found), None)


def _recording_of(frames: Handle, model: Handle) -> Recording:
    gep = libgep()
    if warning := gep.gep_frames_warning(frames):
        log.warning("%s", in_python_terms(warning.decode(errors="replace")))
    matrix = Matrix(gep.gep_frames_row(frames, 0), gep.gep_frames_count(frames),
                    gep.gep_model_label_count(model))
    return Recording(matrix, gep.gep_frames_are_named(frames),
                     float(f"{gep.gep_frames_fps(frames):.3g}"), frames)


def read_text(model: Handle, text: str, video: str | None = None,
              select: str | None = None) -> Recording:
    """Reads it as a file's content."""
    gep, data = libgep(), text.encode()
    return _recording_of(Handle(gep.gep_frames_read, gep.gep_frames_free, b"probs", data, len(data),
                                video and encoded(video), select and encoded(select), model), model)


def _in_given_order(model: Handle, table: Any, names: list[Any]) -> Recording:
    """For a table whose names are neither labels nor ids."""
    if not all(str(name)[-1:].isdigit() for name in names):
        log.warning("no column of probs is named as a label, so they are taken in the model's "
                    "order; name them as the model does")
    return Recording(matrix_of(list(zip(*(as_list(table[name]) for name in names)))), False)


def _read_table(model: Handle, table: Any, names: list[Any], video: str | None,
                select: str | None) -> Recording:
    if len(set(names)) != len(names):
        raise ValueError("probs has two columns of one name; remove one")
    header = names
    if not any(_is_label(model, name) for name in names):
        if set(names) == set(range(len(names))):
            is_sorted = names == sorted(names) and not isinstance(table, Mapping)
            return Recording(matrix_of(table), False) if is_sorted else _in_given_order(
                model, table, sorted(names))
        header = tables.without_score_word(names, lambda name: _is_label(model, name))
    if not any(_is_label(model, name) for name in header) and tables.is_all_scores(table, names) \
            and len(names) == libgep().gep_model_label_count(model):
        return _in_given_order(model, table, names)
    return read_text(model, tables.as_csv(table, names, header), video, select)


def _has_more_than_scores(model: Handle, frames: Sequence[Any]) -> bool:
    keys = {key for frame in frames if isinstance(frame, Mapping) for key in frame}
    return (all(frame is None or isinstance(frame, Mapping) for frame in frames) and
            not all(_is_label(model, key) for key in keys))


def read_frames(model: Handle, probs: Any, video: str | None = None,
                select: str | None = None) -> Recording:
    """A file, a table or a list of records is read by the rules for files."""
    gep = libgep()
    if is_path(probs):
        return _recording_of(Handle(gep.gep_frames_load_selected, gep.gep_frames_free,
                                    encoded(probs), video and encoded(video),
                                    select and encoded(select), model), model)
    if tables.is_one_for_each_frame(probs) and (index := tables.index_columns(probs)) and all(
            isinstance(label, (str, int)) or is_nothing(label) for label in as_list(probs)):
        probs = {**index, "label": as_list(probs)}
    if isinstance(probs, Mapping):
        # DataFrame.to_dict() gives each column as a dict by the rows' index.
        probs = {name: list(column.values()) if isinstance(column, Mapping) else column
                 for name, column in probs.items()}
    if (names := tables.column_names(probs)) is not None:
        return _read_table(model, probs, names, video if "video" in names else None, select)
    if isinstance(probs, Iterator) or tables.is_one_for_each_frame(probs):
        probs = as_list(probs)
    is_list = isinstance(probs, (list, tuple))
    if is_list and _has_more_than_scores(model, probs):
        return read_text(model, tables.as_json_lines(probs), None, select)
    if select:
        raise ValueError("select needs a file, a table or records that have that column")
    if not is_list or not any(map(is_named, probs)):
        return Recording(matrix_of(probs), False)
    rows = [pack_frame(model, frame) for frame in probs]
    if len(set(map(len, rows))) != 1:
        raise ValueError("probs has frames of different lengths; give frames by labels")
    return Recording(Matrix(b"".join(rows), len(rows), len(rows[0]) // FLOAT_SIZE), True)
