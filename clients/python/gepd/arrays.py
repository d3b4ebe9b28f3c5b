"""Lists, NumPy arrays and torch tensors, to and from C's arrays. Neither library is needed."""

from __future__ import annotations

import ctypes
import os
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

FLOAT_SIZE = 4


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_list(values: Any) -> list[Any]:
    return list(values.tolist() if hasattr(values, "tolist") else values)


def pack_floats(values: Any) -> bytes:
    """One frame, from any device, with or without a batch axis of 1."""
    try:
        flat = as_list(values)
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
