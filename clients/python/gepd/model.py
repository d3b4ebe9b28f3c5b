"""Learning, decoding and scoring with no daemon. Further keywords are `gep`'s flags."""

from __future__ import annotations

import ctypes
import functools
import itertools
import operator
import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from ctypes import byref, c_bool, c_char_p, c_double, c_int32, c_size_t, c_void_p
from typing import Any

from .arrays import Frames, PathLike, Scores, Setting, Truth, as_list, is_path
from .dataset import READING_FLAGS, dataset_of, log
from .errors import LibraryError
from .frames import read_frames
from .library import Handle, call, encoded, libgep, options_of, written
from .output import replacing
from .progress import Progress, run_long
from .results import Decoding, Evaluation, decoding_of, evaluation_of
from .stream import GUESSED_COLUMNS, Stream

DRAWING_SECONDS = 20


class _Learning(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("options", c_void_p), ("method", c_char_p),
                ("grammar", c_void_p), ("durations", c_char_p), ("no_durations", c_bool),
                ("progress", c_void_p)]


class _Learned(ctypes.Structure):
    _fields_ = [("text", c_char_p), ("method", c_char_p), ("perplexity", c_double),
                ("score", c_double), ("left_out", c_size_t), ("warnings", ctypes.POINTER(c_char_p)),
                ("report", c_char_p)]


class Model:
    """It never changes, so threads may share it. It is pickled as its text and its settings."""

    def __init__(self, text: str, **settings: Setting) -> None:
        """From the text of rules or of a recipe. For a file, see `load`."""
        if not isinstance(text, str) or re.fullmatch(r"[^\n>]*\.(gep|md|txt|pcfg)", text):
            raise LibraryError("bad_model", f"Model() takes a model's text; for the file {text}, "
                               "call Model.load()")
        gep, data = libgep(), text.encode()
        self._adopt(Handle(gep.gep_model_read, gep.gep_model_free, b"the model", data, len(data),
                           options_of(settings)), settings)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **settings: Setting) -> Model:
        """From a file of rules or a recipe. `labels` is a list of names, or a file of them."""
        gep, model = libgep(), cls.__new__(cls)
        model._adopt(Handle(gep.gep_model_load, gep.gep_model_free, encoded(path),
                            options_of(settings)), settings)
        return model

    def _adopt(self, handle: Handle, settings: dict[str, Setting]) -> None:
        gep = libgep()
        self._as_parameter_, self._settings = handle, settings
        self.text: str = gep.gep_model_text(handle).decode()
        #: From `learn`: the plan as an outline, and each video that does not follow it.
        self.report = ""
        self.fps: float = gep.gep_model_fps(handle)
        self.labels: list[str] = [gep.gep_model_label(handle, i).decode()
                                  for i in range(gep.gep_model_label_count(handle))]

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Model, **self._settings), (self.text,)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes `text`, without the settings that were given beside it. A running daemon never
        sees half of the file."""
        with replacing(path) as draft:
            draft.write_bytes(self.text.encode())

    def stream(self, name: str = "", *, fps: float | None = None) -> Stream:
        """For decoding frame by frame. `fps` is the model's unless it is given."""
        return Stream(self._as_parameter_, name, fps)

    def parse(self, probs: Frames, *, fps: float | None = None, video: str | None = None,
              select: str | None = None, transcript: Iterable[str | int] | None = None,
              progress: Progress = None) -> Decoding:
        """Decodes frames by labels, a DataFrame's or a file's, as a stream would. `select`, such as
        "track_id=2", chooses rows. A `transcript` gives the actions in their order, and then only
        their frames are found."""
        gep = libgep()
        ids = None if transcript is None else [self._id_of(label) for label in as_list(transcript)]

        def work(reporter: int) -> Handle:
            nonlocal fps
            matrix, named, own_fps, owner = read_frames(self._as_parameter_, probs, video, select)
            fps = fps or own_fps
            if not named and not gep.gep_model_names_columns(self):
                log.warning(GUESSED_COLUMNS)
            if ids is not None:
                return Handle(gep.gep_align, gep.gep_decoding_free, self, *matrix, fps or 0,
                              (c_int32 * len(ids))(*ids), len(ids))
            return Handle(gep.gep_decode, gep.gep_decoding_free, self, *matrix, fps or 0, reporter)

        decoded = run_long(work, progress)
        return decoding_of(decoded, self, video or "", fps or self.fps)

    def _id_of(self, label: str | int) -> int:
        if not isinstance(label, str):
            return operator.index(label)
        found = c_int32()
        call(libgep().gep_model_match_label, self, encoded(label), byref(found))
        return found.value

    def evaluate(self, truth: Truth, probs: Scores | None = None, *,
                 videos: Iterable[str] | PathLike | None = None,
                 train: tuple[Truth, Scores | None] | PathLike | None = None,
                 progress: Progress = None, **reading: Setting) -> Evaluation:
        """The baselines are fitted on `train`, a pair of truth and probs or a file that lists
        videos; or else on the truth's videos that are not among `videos`."""
        gep, model = libgep(), self._as_parameter_
        training = None
        if train is not None and not isinstance(train, (str, os.PathLike)):
            training, train = dataset_of(model, None, train[0], train[1], None, reading), None
        dataset = dataset_of(model, None, truth, probs, videos, {**reading, "train": train})
        work = functools.partial(Handle, gep.gep_evaluate, gep.gep_evaluation_free, self, dataset,
                                 training)
        return evaluation_of(run_long(work, progress))

    def outline(self) -> str:
        """Each goal's plan as a numbered list."""
        return written(libgep().gep_model_outline, self)

    def dot(self) -> str:
        """Its plan, or else its rules, for Graphviz."""
        gep = libgep()
        return (written(gep.gep_draw_plan, self, None) if gep.gep_model_is_plan(self)
                else written(gep.gep_draw_rules, self, 0))

    def __repr__(self) -> str:
        return "\n".join(line for line in self.text.splitlines()
                         if line.strip() and not line.startswith(("%", "#")))

    def _repr_svg_(self) -> str | None:
        """Without Graphviz, a notebook shows the rules as text."""
        if not shutil.which("dot"):
            return None
        try:
            return subprocess.run(["dot", "-Tsvg"], input=self.dot(), capture_output=True,
                                  encoding="utf-8", timeout=DRAWING_SECONDS, check=True).stdout
        except subprocess.SubprocessError:
            return None


def learn(truth: Truth | None, probs: Scores | None = None, *,
          labels: Sequence[str] | PathLike | None = None, fps: float | None = None,
          background: str | None = None, videos: Iterable[str] | PathLike | None = None,
          method: str | None = None,
          grammar: Model | str | os.PathLike[str] | None = None,
          durations: str | os.PathLike[str] | None = None,
          no_durations: bool = False, progress: Progress = None, **settings: Setting) -> Model:
    """As `gep learn`. `truth` has a sequence of names or ids for each video, and `probs` an array
    of frames by labels. Each is a list, a dict by the videos' names, or a path.

    A video's truth is a label for each frame, or a transcript: its actions in their order. With a
    recipe or a model as `grammar`, `truth` may be None, and then `probs` may be too.
    """
    gep = libgep()
    reading = {name: settings.pop(name, None) for name in READING_FLAGS}
    if is_path(labels) or grammar is not None:
        settings["labels"] = labels
    elif labels is not None:
        reading["label"] = as_list(labels)
    settings.update(fps=fps, background=background)
    settings = {name: value for name, value in settings.items() if value is not None}
    options = options_of(settings)
    rules = None
    if isinstance(grammar, Model):
        settings = {**grammar._settings, **settings}
        rules, options = Model(grammar.text, **settings)._as_parameter_, options_of(settings)
    elif grammar is not None:
        rules = Model.load(grammar, **settings)._as_parameter_
    dataset = None
    if truth is not None or probs is not None:
        dataset = dataset_of(rules, options, truth, probs, videos, reading)

    def work(reporter: int) -> Handle:
        how = _Learning(ctypes.sizeof(_Learning), options.address, method and encoded(method),
                        rules and rules.address, durations and encoded(durations), no_durations,
                        reporter)
        return Handle(gep.gep_learn, gep.gep_learned_free, dataset, byref(how))

    handle = run_long(work, progress)
    learned = _Learned.from_address(handle.address)
    for warning in itertools.takewhile(bool, learned.warnings):
        log.warning("%s", warning.decode())
    if learned.left_out:
        log.warning("%d of the videos depart from the rules; the model's `report` says where",
                    learned.left_out)
    model = Model(learned.text.decode())
    model.report = learned.report.decode()
    return model
