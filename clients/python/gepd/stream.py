"""Decoding frame by frame in this process."""

from __future__ import annotations

import ctypes
import struct
import threading
import weakref
from ctypes import byref, c_char_p, c_double, c_size_t, c_void_p
from typing import Any

import msgpack

from .arrays import FLOAT_SIZE, Frame
from .dataset import log
from .frames import is_named, pack_frame
from .library import Bytes, Handle, call, encoded, in_python_terms, libgep
from .messages import (Episode, Mistake, Plan, Prediction, Segment, build, to_event, to_plan,
                       to_prediction)

GUESSED_COLUMNS = ("neither the model nor the frames name the columns, so their order is guessed "
                   "from the rules; state it with %labels or labels=")
REASON_END = 1
MSGPACK_MAP_16 = 0xDE


class _Tell(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("now", c_char_p), ("done", c_char_p), ("not_done", c_char_p),
                ("goal", c_char_p)]


class _Frame(ctypes.Structure):
    _fields_ = [("size", c_size_t), ("probs", c_char_p), ("count", c_size_t),
                ("next_probs", c_char_p), ("next_count", c_size_t), ("missed", c_double),
                ("tell", c_void_p)]


class Stream:
    """From `Model.stream()`. `events` has the segments, episodes and mistakes that the latest call
    brought."""

    def __init__(self, model: Handle, name: str, fps: float | None) -> None:
        gep = self._gep = libgep()
        decoder = Handle(gep.gep_decoder_new, gep.gep_decoder_free, model, parent=model)
        self._model = model
        self._stream = Handle(gep.gep_stream_new, gep.gep_stream_free, decoder, fps or 0,
                              parent=decoder)
        self._packed = Bytes()
        weakref.finalize(self, gep.gep_bytes_free, byref(self._packed)).atexit = False
        self._lock = threading.Lock()
        self._missed = 0
        self.name = name
        self.fps: float = gep.gep_stream_fps(self._stream)
        self.events: list[Segment | Episode | Mistake] = []

    def __reduce__(self) -> str:
        raise TypeError("a stream cannot be pickled or copied; send its model instead")

    def _body(self, pack: Any, *arguments: Any) -> dict[str, Any]:
        self._packed.count = 0
        keys = pack(byref(self._packed), *arguments)
        body: dict[str, Any] = msgpack.unpackb(struct.pack(">BH", MSGPACK_MAP_16, keys) +
                                               self._packed.read())
        body.update(stream=self.name, epoch=0)
        return body

    def _take_events(self) -> None:
        gep = self._gep
        self.events = []
        while event := gep.gep_stream_next_event(self._stream):
            self.events.append(to_event(self._body(gep.gep_pack_event, event)))
        while mistake := gep.gep_stream_next_mistake(self._stream):
            step_id = gep.gep_stream_mistake_step(self._stream)
            body = self._body(gep.gep_pack_mistake_with_step, self._model, mistake, step_id)
            self.events.append(build(Mistake, body))

    def _warn(self, first_frame: Frame) -> None:
        if not self._gep.gep_model_names_columns(self._model) and not is_named(first_frame):
            log.warning(GUESSED_COLUMNS)

    def push(self, probs: Frame, *, next_probs: Frame = None, missed: int = 0) -> Prediction:
        """Decodes one frame: scores in the labels' order or by name, one label, or None if nothing
        was detected. `missed` frames were lost just before it. A refused frame changes nothing."""
        now = pack_frame(self._model, probs)
        ahead = None if next_probs is None else pack_frame(self._model, next_probs)
        frame = _Frame(ctypes.sizeof(_Frame), now, len(now) // FLOAT_SIZE, ahead,
                       len(ahead or b"") // FLOAT_SIZE, missed)
        prediction = c_void_p()
        with self._lock:
            call(self._gep.gep_stream_push_frame, self._stream, byref(frame), byref(prediction))
            body = self._body(self._gep.gep_pack_prediction, prediction)
            self._missed += missed
            body.update(seq=body["frame"] + self._missed, time=None, fps=self.fps,
                        missed=self._missed, v=1)
            self._take_events()
            if warning := self._gep.gep_stream_warning(self._stream):
                log.warning("%s", in_python_terms(warning.decode()))
        if body["frame"] == 0:
            self._warn(probs)
        return to_prediction(body)

    def tell(self, *, now: str | None = None, done: str | None = None, not_done: str | None = None,
             goal: str | None = None) -> None:
        """A correction; see docs/mistakes.md. `done` and `not_done` take a step's id or label."""
        names = (None if name is None else encoded(name) for name in (now, done, not_done, goal))
        told = _Tell(ctypes.sizeof(_Tell), *names)
        with self._lock:
            call(self._gep.gep_stream_tell, self._stream, byref(told))
            self._take_events()

    def plan(self) -> Plan:
        """The checklist, and the mistakes that stand."""
        with self._lock:
            checklist = self._gep.gep_stream_checklist(self._stream)
            return to_plan(self._body(self._gep.gep_pack_checklist, checklist))

    def close(self) -> list[Segment | Episode | Mistake]:
        """Makes everything final, and returns those last events."""
        with self._lock:
            call(self._gep.gep_stream_close, self._stream, REASON_END)
            self._take_events()
            return self.events
