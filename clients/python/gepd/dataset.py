"""Labelled videos from arrays or paths, as a gep_dataset."""

from __future__ import annotations

import contextlib
import ctypes
import itertools
import logging
import operator
from array import array
from collections.abc import Mapping
from typing import Any

from . import tables
from .arrays import as_list, is_path
from .errors import LibraryError
from .frames import Recording, read_frames, read_text
from .library import Handle, call, encoded, flags_of, in_python_terms, libgep, log

__all__ = ["READING_FLAGS", "dataset_of", "log"]

# The flags that say how to read the videos. All others are the model's options.
READING_FLAGS = ("units", "label_column", "truth_fps", "train", "select")


def _ids_of(dataset: Handle, video: Any) -> bytes:
    if is_path(video) or not hasattr(video, "__iter__"):
        raise ValueError("truth must be a list of videos, each a sequence of names or ids; "
                         "write [video] for only one")
    ids = array("i")
    for label, run in itertools.groupby(as_list(video)):
        found = ctypes.c_int32()
        if isinstance(label, str):
            call(libgep().gep_dataset_label, dataset, encoded(label), ctypes.byref(found))
        try:
            number = found.value if isinstance(label, str) else operator.index(label)
            ids.extend(number for _ in run)
        except (TypeError, OverflowError) as cause:
            raise ValueError(f"the truth has {label!r}; give names or whole numbers") from cause
    return ids.tobytes()


def _add_truth(dataset: Handle, truth: Any) -> None:
    if is_path(truth):
        return call(libgep().gep_dataset_load_truth, dataset, encoded(truth))
    for name, video in truth.items() if isinstance(truth, Mapping) else ((None, v) for v in truth):
        ids = _ids_of(dataset, video)
        call(libgep().gep_dataset_add_truth, dataset, None if name is None else encoded(name), ids,
             len(ids) // ctypes.sizeof(ctypes.c_int32))


def _add_unlabelled(dataset: Handle, probs: Any) -> None:
    if is_path(probs):
        return call(libgep().gep_dataset_list_unlabelled, dataset, encoded(probs))
    for key in probs:
        name = encoded(key) if isinstance(probs, Mapping) else None
        call(libgep().gep_dataset_add_unlabelled, dataset, name)


def _in_order(dataset: Handle, scores: Any, select: str | None) -> Recording:
    """Scores are matched by a model that has only the data set's labels."""
    gep = libgep()
    reader = Handle(gep.gep_dataset_reader, gep.gep_model_free, dataset)
    found = read_frames(reader, scores, select=select)
    if found.matrix.width + 1 == gep.gep_model_label_count(reader):
        # Sigmoids may lack the background. For other scores, the data set names the fault.
        with contextlib.suppress(LibraryError):
            return read_text(reader, tables.as_json_lines([as_list(row) for row in scores]))
    return found


def _add_scores(dataset: Handle, probs: Any, select: str | None) -> None:
    if is_path(probs):
        return call(libgep().gep_dataset_load_scores, dataset, encoded(probs))
    for scores in probs:
        found = _in_order(dataset, scores, select)
        call(libgep().gep_dataset_add_scores, dataset, *found.matrix)


def dataset_of(model: Handle | None, options: Handle | None, truth: Any, probs: Any, videos: Any,
               reading: Mapping[str, Any]) -> Handle:
    """`videos` chooses some of the truth's, by their names or by a file that lists them."""
    gep = libgep()
    dataset = Handle(gep.gep_dataset_new, gep.gep_dataset_free, model, options)
    for name, value in flags_of(reading):
        call(gep.gep_dataset_set, dataset, name, value)
    if truth is None:
        probs = probs if is_path(probs) or isinstance(probs, Mapping) else list(probs)
        _add_unlabelled(dataset, probs)
    else:
        _add_truth(dataset, truth)
    if isinstance(probs, Mapping):
        if is_path(videos):
            raise ValueError("with probs by name, give videos as a list of names")
        videos = list(videos or (truth if isinstance(truth, Mapping) else probs))
        for video in videos:
            if video not in probs:
                raise ValueError(f"probs has no video {video!r}; add it, or choose some as videos")
        probs = [probs[video] for video in videos]
    if is_path(videos):
        call(gep.gep_dataset_choose_listed, dataset, encoded(videos))
    for video in () if videos is None or is_path(videos) else videos:
        call(gep.gep_dataset_choose, dataset, encoded(video))
    if probs is not None:
        _add_scores(dataset, probs, reading.get("select"))
    call(gep.gep_dataset_finish, dataset)
    for index in itertools.count():
        note = gep.gep_dataset_note(dataset, index)
        if note is None:
            break
        log.log(logging.WARNING if index else logging.INFO, "%s", in_python_terms(note.decode()))
    return dataset
