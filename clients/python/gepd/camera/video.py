"""Pictures in, from a webcam or a file, and out, to a window or a file."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Callable

import cv2
import numpy as np
from numpy.typing import NDArray

from ..connection import Closing
from ..errors import GepError
from ..output import replacing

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


@contextmanager
def _film(path: str, fps: float, size: tuple[int, ...]) -> Iterator[Callable[[Picture], None]]:
    """Gives a function that adds a picture. The film replaces `path` once it is whole."""
    refusal = GepError(f"cannot write {path}; check the folder, and use .mp4 or .avi")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise refusal
    with replacing(path) as draft:
        codec = cv2.VideoWriter_fourcc(*("MJPG" if path.lower().endswith(".avi") else "mp4v"))
        writer, count = cv2.VideoWriter(str(draft), codec, fps, size), 0
        if not writer.isOpened():
            raise refusal

        def add(picture: Picture) -> None:
            nonlocal count
            writer.write(picture)
            count += 1

        try:
            yield add
        finally:
            writer.release()
        # OpenCV reports no failed write, so the film's end is read back.
        if draft.is_file() and not _is_whole(str(draft), count):
            raise GepError(f"cannot write all of {path}; free some space on its disk")


def _is_whole(path: str, pictures: int) -> bool:
    capture = cv2.VideoCapture(path)
    whole = (capture.get(cv2.CAP_PROP_FRAME_COUNT) == pictures
             and capture.set(cv2.CAP_PROP_POS_FRAMES, pictures - 1) and capture.grab())
    capture.release()
    return bool(whole)


class Screen(Closing):
    """A file if `path` is given, or else a window if there is a display."""

    def __init__(self, path: str | None, source: Source) -> None:
        self._path = path
        self._fps = source.fps
        self._pause = 1 if source.live else max(int(1000 / source.fps), 1)
        self._window = path is None and has_display()
        self._writer: Callable[[Picture], None] | None = None
        self._files = ExitStack()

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
            self._writer = self._files.enter_context(_film(path, self._fps, picture.shape[1::-1]))
        self._writer(picture)

    def close(self) -> None:
        self._files.close()
        if self._window:
            cv2.destroyAllWindows()
