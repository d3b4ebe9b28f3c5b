"""Pictures in, from a webcam or a file, and out, to a window or a file."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ..connection import Closing
from ..errors import GepError

Picture = NDArray[np.uint8]


class Source(Closing):
    def __init__(self, name: str, fps: float | None = None) -> None:
        self.live = name.isdigit()
        self._capture = cv2.VideoCapture(int(name) if self.live else name)
        if not self._capture.isOpened():
            raise GepError(f"cannot open {'camera ' if self.live else ''}{name}; "
                           "pass a camera's number or a video file as --source")
        stated = float(self._capture.get(cv2.CAP_PROP_FPS))
        self.fps = fps or (stated if 0 < stated <= 1000 else 30.0)

    def __iter__(self) -> Iterator[Picture]:
        while True:
            found, picture = self._capture.read()
            if not found:
                return
            yield picture

    def close(self) -> None:
        self._capture.release()


def has_display() -> bool:
    return sys.platform != "linux" or any(os.environ.get(v) for v in ("DISPLAY", "WAYLAND_DISPLAY"))


class Screen(Closing):
    """A file if `path` is given, or else a window if there is a display."""

    def __init__(self, path: str | None, source: Source) -> None:
        self._path = path
        self._fps = source.fps
        self._pause = 1 if source.live else max(int(1000 / source.fps), 1)
        self._window = path is None and has_display()
        self._writer: Any = None

    def show(self, picture: Picture) -> bool:
        """False once the user has pressed q or Escape."""
        if self._path:
            self._write(self._path, picture)
        if not self._window:
            return True
        cv2.imshow("gepd", picture)
        return cv2.waitKey(self._pause) not in (ord("q"), 27)

    def _write(self, path: str, picture: Picture) -> None:
        if self._writer is None:
            codec = cv2.VideoWriter_fourcc(*("MJPG" if path.lower().endswith(".avi") else "mp4v"))
            self._writer = cv2.VideoWriter(path, codec, self._fps, picture.shape[1::-1])
            if not self._writer.isOpened():
                raise GepError(f"cannot write {path}; check the folder, and use .mp4 or .avi")
        self._writer.write(picture)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.release()
        if self._window:
            cv2.destroyAllWindows()
