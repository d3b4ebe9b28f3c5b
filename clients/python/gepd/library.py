"""Calling libgep. Every call releases the GIL."""

from __future__ import annotations

import ctypes
import functools
import logging
import os
import re
import shutil
import weakref
from collections.abc import Iterator, Mapping
from ctypes import c_bool, c_char_p, c_double, c_int, c_int32, c_size_t, c_void_p
from pathlib import Path
from typing import Any

from .arrays import as_list, is_path
from .errors import GepError, LibraryError

log = logging.getLogger("gepd")


class Error(ctypes.Structure):
    _fields_ = [("status", c_int), ("message", ctypes.c_char * 1020)]


class Bytes(ctypes.Structure):
    _fields_ = [("at", c_void_p), ("count", c_size_t), ("capacity", c_size_t), ("failed", c_bool)]

    def read(self) -> bytes:
        if self.failed:
            raise MemoryError
        return ctypes.string_at(self.at, self.count)


# Each function's result, and then its arguments. `e` is the gep_error that comes last.
_TYPES = {"-": None, "p": c_void_p, "e": c_void_p, "s": c_char_p, "z": c_size_t, "d": c_double,
          "i": c_int32, "b": c_bool}
_SIGNATURES = dict(
    status_name="s i", bytes_free="- p",
    options_new="i pe", options_set="i psse", options_free="- p",
    model_load="i sppe", model_read="i sszppe", model_free="- p", model_text="s p",
    model_label_count="z p", model_label="s pi", model_fps="d p", model_warning="s pz",
    model_outline="i ppe",
    model_is_plan="b p", draw_plan="i pspe", draw_rules="i pdpe",
    frame_match="i ppzbpe", frames_load_selected="i sssppe", frames_fps="d p",
    frames_are_named="b p", model_names_columns="b p", stream_warning="s p",
    frames_read="i sszssppe", frames_warning="s p",
    frames_count="z p", frames_row="p pz", frames_free="- p",
    decode="i ppzzdppe", align="i ppzzdpzpe", model_match_label="i pspe",
    decoding_free="- p", draw_timeline="i ppppzdpe",
    decoder_new="i ppe", decoder_free="- p",
    stream_new="i pdpe", stream_free="- p", stream_fps="d p", stream_push_frame="i pppe",
    stream_tell="i ppe", stream_close="i pie", stream_next_event="p p", stream_next_mistake="p p",
    stream_mistake_step="s p", stream_checklist="p p",
    pack_prediction="z pp", pack_event="z pp", pack_mistake_with_step="z ppps",
    pack_checklist="z pp",
    dataset_new="i pppe", dataset_free="- p", dataset_set="i psse", dataset_load_truth="i pse",
    dataset_label="i pspe", dataset_add_truth="i pspze", dataset_choose_listed="i pse",
    dataset_choose="i pse", dataset_load_scores="i pse", dataset_add_scores="i ppzze",
    dataset_list_unlabelled="i pse", dataset_add_unlabelled="i pse",
    dataset_reader="i ppe", dataset_finish="i pe", dataset_note="s pz",
    learn="i pppe", learned_free="- p", evaluate="i pppppe", evaluation_free="- p")


def _places() -> Iterator[str]:
    if os.environ.get("GEP_LIBRARY"):
        yield os.environ["GEP_LIBRARY"]
        return
    yield str(Path(__file__).with_name("libgep.so"))
    tool = shutil.which("gep")
    if tool:
        yield str(Path(tool).resolve().parents[1] / "lib/libgep.so.0")
    yield "libgep.so.0"


@functools.lru_cache(maxsize=None)
def libgep() -> ctypes.CDLL:
    causes = []
    for place in _places():
        try:
            library = ctypes.CDLL(place)
            for name, signature in _SIGNATURES.items():
                function = getattr(library, f"gep_{name}")
                function.restype = _TYPES[signature[0]]
                function.argtypes = [_TYPES[letter] for letter in signature[2:]]
            return library
        except (OSError, AttributeError) as cause:
            causes.append(cause)
    raise GepError(f"libgep is missing or too old ({causes[0]}), so this package can only talk to "
                   "a daemon; on Linux, install a C compiler and CMake 3.21, and then reinstall it "
                   "with pip's --force-reinstall --no-cache-dir, or set GEP_LIBRARY")


_FLAG = re.compile(r"(?<![\w'\"/-])--([a-z]+(?:-[a-z]+)*)"
                   r"(?: (logits|logprobs|probs|scores|sigmoids|seconds|[^\s=]+=[^\s,;]+)\b)?")
_ARGUMENTS = {"list": "videos"}


def in_python_terms(message: str) -> str:
    """libgep names `gep`'s flags, which are keyword arguments here."""

    def argument(flag: re.Match[str]) -> str:
        name = _ARGUMENTS.get(flag[1], flag[1].replace("-", "_"))
        return f"{name}={flag[2]!r}" if flag[2] else f"{name}="

    message = message.replace("see --help", "see the settings in docs/model.md")
    return _FLAG.sub(argument, message.replace("let gep learn", "let gepd.learn()"))


def call(function: Any, *arguments: Any) -> None:
    """For a function that returns a status, and takes an error last."""
    error = Error()
    if function(*arguments, ctypes.byref(error)):
        raise LibraryError(libgep().gep_status_name(error.status).decode(),
                           in_python_terms(error.message.decode()))


def written(function: Any, *arguments: Any) -> str:
    """For a function that appends text."""
    out = Bytes()
    try:
        call(function, *arguments, ctypes.byref(out))
        return out.read().decode()
    finally:
        libgep().gep_bytes_free(ctypes.byref(out))


def _release(free: Any, address: c_void_p, parent: object) -> None:
    """Holding `parent` until now has kept it alive."""
    free(address)


class Handle:
    """What `make` creates. It is freed with this object, and before its `parent` can be."""

    def __init__(self, make: Any, free: Any, *arguments: Any, parent: object = None) -> None:
        self._as_parameter_ = c_void_p()
        # At exit another thread may still be using it, so it is then left to the system.
        weakref.finalize(self, _release, free, self._as_parameter_, parent).atexit = False
        call(make, *arguments, ctypes.byref(self._as_parameter_))

    @property
    def address(self) -> int:
        return self._as_parameter_.value or 0


def encoded(value: object) -> bytes:
    """A name, a path, a number or a switch, as it would stand on the command line."""
    if isinstance(value, bool):
        return b"true" if value else b"false"
    data = os.fsencode(value) if isinstance(value, os.PathLike) else str(value).encode()
    if b"\0" in data:
        raise ValueError(f"{value!r} has a NUL in it; remove that")
    return data


def flags_of(settings: Mapping[str, Any]) -> Iterator[tuple[bytes, bytes]]:
    """A list stands for a flag that is repeated, and None for one that is left out."""
    for name, given in settings.items():
        for value in given if isinstance(given, (list, tuple)) else [given]:
            if value is not None:
                yield encoded(name.replace("_", "-")), encoded(value)


def options_of(settings: Mapping[str, Any]) -> Handle:
    gep = libgep()
    options = Handle(gep.gep_options_new, gep.gep_options_free)
    labels = settings.get("labels")
    if labels is not None and not is_path(labels):
        settings = {**settings, "labels": None, "label": as_list(labels)}
    for name, value in flags_of(settings):
        call(gep.gep_options_set, options, name, value)
    return options
