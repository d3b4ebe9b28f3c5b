"""Real daemons on ipc sockets. GEP_BIN names the folder of the programs."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "clients/python"
os.environ["PATH"] = f"{os.environ.get('GEP_BIN', ROOT / 'build/bin')}:{os.environ['PATH']}"
# Python cannot load a library that was built with sanitizers.
RELEASE_BIN = Path(os.environ.get("GEP_RELEASE_BIN", ROOT / "build/bin"))
os.environ["GEP_LIBRARY"] = str(RELEASE_BIN.parent / "lib/libgep.so")
os.environ["PYTHONPATH"] = str(PACKAGE)
os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
sys.path.insert(0, str(PACKAGE))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


@pytest.fixture
def spawn():
    started = []

    def start(*command, **options):
        started.append(subprocess.Popen([str(word) for word in command], text=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


class Rig:
    def __init__(self, folder, spawn):
        import gepd
        folder.mkdir()
        self.folder, self.spawn, self.process = folder, spawn, None
        self.daemon = gepd.Daemon(*(f"ipc://{folder}/{name}" for name in "ipc"))
        self.flags = ["--ingest", self.daemon.ingest, "--publish", self.daemon.publish,
                      "--control", self.daemon.control]

    def start(self, model="%labels a b c\n%fps 5\nS -> 'a' 'b' 'c'", *flags, wrapper=(), **options):
        if isinstance(model, str):
            (self.folder / "m.gep").write_text(model)
            model = self.folder / "m.gep"
        log = self.folder / "log"
        with log.open("w") as file:
            self.process = self.spawn(*wrapper, "gepd", "--model", model, *self.flags, *flags,
                                      stderr=file, **options)
        wait_until(lambda: "ready" in log.read_text())
        return self.daemon

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait() == 0, self.log

    @property
    def log(self):
        return (self.folder / "log").read_text()


@pytest.fixture
def new_rig(tmp_path_factory, spawn):
    return lambda: Rig(tmp_path_factory.mktemp("r") / "d", spawn)


@pytest.fixture
def rig(new_rig):
    return new_rig()


@pytest.fixture
def monitor(spawn):
    """Starts `gep monitor`, and returns its address. It must stop cleanly."""
    running = []

    def stop():
        while running:
            process = running.pop()
            process.terminate()
            assert process.wait() == 0

    def start(*flags, listen="127.0.0.1:0"):
        running.append(spawn("gep", "monitor", "--listen", listen, *flags, stdout=subprocess.PIPE))
        return running[-1].stdout.readline().strip()

    start.stop = stop
    yield start
    stop()
