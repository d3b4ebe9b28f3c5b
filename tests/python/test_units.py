"""The units' own commands, under the units' own filters. Sanitizers need calls that those forbid,
so these are the programs of GEP_RELEASE_BIN."""

import os
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
from confine import values
from conftest import ROOT, wait_until

import gepd

BIN = os.environ.get("GEP_RELEASE_BIN", ROOT / "build/bin")
UNITS = Path(os.environ.get("GEP_UNITS", ROOT / "systemd"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Service:
    def __init__(self, name, folder, spawn, without=None):
        self.folder, self.spawn, self.process = folder, spawn, None
        self.unit = folder / name
        self.unit.write_text((UNITS / name).read_text().replace(without or "\0", ""))

    def commands(self, key):
        """With the package's paths moved into the test's folder."""
        for line in values(self.unit.read_text(), key):
            for old, new in (("/usr/bin", BIN), ("/etc/gepd", self.folder),
                             ("/var/lib", self.folder),
                             ("$MAINPID", self.process and self.process.pid)):
                line = line.replace(old, str(new))
            yield [sys.executable, Path(__file__).with_name("confine.py"), self.unit, *line.split()]

    def start(self, *flags, **options):
        command, = self.commands("ExecStart")
        self.process = self.spawn(*command, *flags, **options)

    def reload(self):
        for command in self.commands("ExecReload"):
            if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
                break
        return done


def configure(folder, daemon, model="S -> 'a' 'b' 'c'"):
    (folder / "m.gep").write_text(f"%labels a b c\n{model}")
    (folder / "gepd.conf").write_text(f"ingest = {daemon.ingest}\npublish = {daemon.publish}\n"
                                      f"control = {daemon.control}\nmodel = m.gep\n")


@pytest.fixture
def daemon(tmp_path):
    made = gepd.Daemon(*(f"tcp://127.0.0.1:{free_port()}" for _ in range(3)))
    configure(tmp_path, made)
    return made


def start_notifying(service):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")
        manager.settimeout(10)
        service.start(env={"NOTIFY_SOCKET": f"@{manager.getsockname()[1:].decode()}"})
        assert [manager.recv(64), manager.recv(64)] == [b"READY=1", b"WATCHDOG=1"]


def test_both_units_serve_reload_and_resume(daemon, tmp_path, spawn):
    service, monitor = (Service(name, tmp_path, spawn)
                        for name in ("gepd.service", "gep-monitor.service"))
    start_notifying(service)
    monitor.start("--listen", "127.0.0.1:0", "--publish", daemon.publish, "--control",
                  daemon.control, stdout=subprocess.PIPE)
    address = monitor.process.stdout.readline().strip()

    def page(path):
        with urllib.request.urlopen(address + path) as response:
            return response.read().decode()

    with gepd.Sender("cam", daemon) as sender, gepd.Control(daemon) as control:
        sender.send([1, 0, 0])
        wait_until(lambda: f'gep_frames_total{{daemon="{daemon.publish}"}} 1' in page("metrics"))
        assert "<html" in page("")
        assert service.reload().returncode == 0
        assert control.request("status")["reloads"] == 1

        configure(tmp_path, daemon, "S -> 'a' (")
        assert "m.gep:2" in (refused := service.reload()).stderr and refused.returncode
        # This one is fine by itself, and only a daemon that is running can refuse it.
        configure(tmp_path, gepd.Daemon(daemon.ingest, daemon.publish, "tcp://127.0.0.1:1"))
        assert "restart the daemon" in (refused := service.reload()).stderr and refused.returncode

        configure(tmp_path, daemon)
        service.process.terminate()
        assert service.process.wait() == 0
        start_notifying(service)
        sender.send([1, 0, 0])
        wait_until(lambda: control.latest("cam").frame == 1)
    monitor.process.terminate()
    assert monitor.process.wait() == 0


@pytest.mark.parametrize("name, needed", [
    ("gepd.service", "SystemCallFilter=sched_setscheduler"),
    ("gepd.service", " AF_NETLINK"),
    ("gep-monitor.service", "SystemCallFilter=sched_setscheduler")])
def test_the_filters_bite(name, needed, daemon, tmp_path, spawn):
    service = Service(name, tmp_path, spawn, without=needed)
    service.start("--publish", daemon.publish)
    assert service.process.wait(10) == -signal.SIGABRT


def test_the_units_call_only_the_packages_own_programs():
    for unit in UNITS.glob("*.service"):
        called = {line.partition("=")[2].split()[0] for line in unit.read_text().splitlines()
                  if line.startswith("Exec")}
        assert called and called <= {"/usr/bin/gepd", "/usr/bin/gep"}
