"""Lists, NumPy arrays and torch tensors, to and from C's arrays. Neither library is needed."""

from __future__ import annotations

import ctypes
import math
import os
import struct
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, Protocol, Union

FLOAT_SIZE = 4
NO_ID = -1  # what detectors give when there is nothing


class Array(Protocol):
    """A NumPy array, a torch tensor, or a pandas Series or DataFrame."""

    @property
    def shape(self) -> Sequence[int]: ...


PathLike = Union[str, "os.PathLike[str]"]
#: Scores in the labels' order, by name or as a ranking; one label; or None if nothing was detected.
Frame = Union[Array, Sequence[float], Mapping[str, object], Sequence[tuple[str, float]],
              Sequence[Mapping[str, object]], str, int, None]
#: Frames by labels, a table with named columns, or a file of either.
Frames = Union[Array, Iterable[Frame], Mapping[str, Sequence[object]], PathLike]
#: A name or an id for each frame or each action of one video.
Labels = Union[Array, Sequence[str], Sequence[int]]
#: These have an entry for each video: in a list, in a dict by its name, or in files.
Truth = Union[Sequence[Labels], Mapping[str, Labels], PathLike]
Scores = Union[Sequence[Frames], Mapping[str, Frames], PathLike]
#: The value of one of `gep`'s flags. A list stands for a flag that is repeated.
Setting = Union[str, float, bool, PathLike, Sequence[str], None]


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_list(values: Any) -> list[Any]:
    return list(values.tolist() if hasattr(values, "tolist") else values)


def names_of(values: object) -> list[str] | None:
    """The names that a dict, a pandas Series or a DataFrame has for its values, if it has any."""
    if isinstance(values, Mapping):
        return [str(name) for name in values]
    keys = getattr(values, "columns", getattr(values, "_fields", None))
    if keys is None and hasattr(values, "to_numpy"):
        keys = getattr(values, "index", None)
    names = [] if keys is None else list(keys)
    return names if names and all(isinstance(name, str) for name in names) else None


def _rank_of(entry: object) -> tuple[str, Any] | None:
    """For ("pour", 0.7) or {"label": "pour", "score": 0.7}."""
    if isinstance(entry, Mapping) and isinstance(entry.get("label"), str):
        return entry["label"], entry.get("score", entry.get("p", 1))
    if isinstance(entry, (list, tuple)) and len(entry) == 2 and isinstance(entry[0], str):
        return entry[0], entry[1]
    return None


def _pairs_of(frame: Any) -> tuple[Sequence[str], Any] | None:
    """Names, and their values."""
    if isinstance(frame, Mapping) and frame.keys() >= {"labels", "probs"}:
        return as_list(frame["labels"]), frame["probs"]
    entries = frame if isinstance(frame, (list, tuple)) else [frame]
    if _rank_of(entries[0]):
        ranks = [_rank_of(entry) or ("", None) for entry in entries]
        return [name for name, _ in ranks], [value for _, value in ranks]
    names = names_of(frame)
    if names is None:
        return None
    return names, list(frame.values()) if isinstance(frame, Mapping) else frame


def is_nothing(frame: object) -> bool:
    """Whether it says that nothing was detected. pandas has NaN for a label that is missing."""
    if isinstance(frame, Integral):
        return int(frame) == NO_ID
    if isinstance(frame, float):
        return math.isnan(frame)
    if isinstance(frame, (list, tuple, Mapping)):
        return not frame
    return frame is None or 0 in getattr(frame, "shape", ())


def scores_of(frame: Frame) -> dict[str, float] | None:
    """A frame's values by their names, or None if they have none. It is empty if nothing was
    detected."""
    if is_nothing(frame):
        return {}
    if (pairs := _pairs_of(frame)) is None:
        return None
    names, values = pairs[0], pack_floats(pairs[1])
    if len(values) != len(set(names)) * FLOAT_SIZE:
        raise ValueError("probs must be one frame, which names each label once")
    return dict(zip(names, struct.unpack(f"<{len(names)}f", values)))


def plain_floats(values: Any) -> bytes:
    """The bytes of a NumPy vector of float32, which is what most callers send; else none."""
    is_plain = type(values).__name__ == "ndarray" and values.ndim == 1 and values.dtype.str == "<f4"
    return bytes(values.tobytes()) if is_plain else b""


def pack_floats(values: Any) -> bytes:
    """One frame, from any device, with or without a batch axis of 1."""
    try:
        flat = as_list(values.to_numpy() if hasattr(values, "to_numpy") else values)
        while len(flat) == 1 and isinstance(flat[0], (list, tuple)):
            flat = list(flat[0])
        return struct.pack(f"<{len(flat)}f", *flat)
    except (struct.error, TypeError, OverflowError) as cause:
        raise ValueError("probs must be one frame: a number for each label") from cause


class Matrix(NamedTuple):
    values: Any  # what ctypes takes for a pointer to floats
    frames: int
    width: int


def matrix_of(probs: Any) -> Matrix:
    """Frames by labels, with any further axes of 1."""
    if hasattr(probs, "detach"):
        probs = probs.detach().cpu().float().numpy()
    elif hasattr(probs, "to_numpy"):
        probs = probs.to_numpy()
    if hasattr(probs, "astype"):
        shape = probs.shape if probs.ndim == 2 else [size for size in probs.shape if size != 1]
        if len(shape) != 2:
            raise ValueError(f"probs has the shape {probs.shape}; give frames by labels")
        return Matrix(probs.astype("float32", order="C", copy=False).ctypes, *shape)
    rows = [pack_floats(row) for row in probs]
    if len(set(map(len, rows))) != 1:
        raise ValueError("probs has no frames, or some of different lengths; give frames by labels")
    return Matrix(b"".join(rows), len(rows), len(rows[0]) // FLOAT_SIZE)


def view_of(address: int, code: str, shape: Sequence[int], owner: object) -> Any:
    """A NumPy array over C's memory, or without NumPy a memoryview. It keeps `owner` alive."""
    count = shape[0] * (shape[1] if len(shape) > 1 else 1)
    memory: Any = (ctypes.c_char * (count * struct.calcsize(code))).from_address(address)
    memory.owner = owner
    try:
        import numpy
    except ModuleNotFoundError:
        return memoryview(memory).cast("B").cast(code, list(shape) if count else [0])
    return numpy.frombuffer(memory, code).reshape(shape)
