"""Running gep and a private gepd."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from ..connection import Daemon
from ..control import Control
from ..errors import GepError, StaleDaemon


def find_program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise GepError(f"{name} is not on PATH; install gepd, or add its build/bin")
    return path


def run_gep(*arguments: str) -> None:
    done = subprocess.run([find_program("gep"), *arguments], capture_output=True, text=True)
    if done.returncode:
        raise GepError(done.stderr.strip())


@contextmanager
def private_daemon(model: str) -> Iterator[Daemon]:
    run_gep("check", model)
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(*(f"ipc://{folder}/{name}" for name in ("in", "out", "control")))
        process = subprocess.Popen(
            [find_program("gepd"), "--model", f"camera={model}", "--ingest", daemon.ingest,
             "--publish", daemon.publish, "--control", daemon.control], stderr=subprocess.DEVNULL)
        try:
            with Control(daemon, timeout=10) as control:
                control.status()
            yield daemon
        except StaleDaemon as cause:
            raise GepError(f"gepd stopped answering; try gepd --model {model}") from cause
        finally:
            process.terminate()
            process.wait()
