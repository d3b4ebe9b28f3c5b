"""The units' own commands, under the units' own filters. Sanitizers need calls that those forbid,
so these are the programs of GEP_RELEASE_BIN."""

import os
import re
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
        manager.settimeout(60)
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


@pytest.mark.parametrize("model", ["home/me/m.gep", "link.gep", "linked/m.gep"])
def test_a_model_in_a_protected_home_is_explained_and_not_retried(model, tmp_path):
    """ProtectHome= puts a folder with no permissions over /home."""
    (tmp_path / "home").mkdir(mode=0)
    (tmp_path / "link.gep").symlink_to("home/me/m.gep")
    (tmp_path / "linked").symlink_to("home/me")
    (tmp_path / "gepd.conf").write_text(f"model = {model}\n")
    service = Service("gepd.service", tmp_path, None)
    command, = service.commands("ExecStart")
    if os.geteuid() == 0:
        command = ["setpriv", "--bounding-set=-all", "--inh-caps=-all", *command]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    (tmp_path / "home").chmod(0o700)
    assert f"{tmp_path}/home is closed to this process, as by ProtectHome=" in done.stderr
    assert [str(done.returncode)] == values(service.unit.read_text(), "RestartPreventExitStatus")


@pytest.mark.parametrize("file, content, cause", [
    ("m.gep", "S -> T", "T is undefined"), ("gepd.conf", "no-such-key = 1", "no-such-key"),
    ("gepd.conf", "[gepd", "gepd.conf"), ("gepd.conf", "model = absent.gep", "absent.gep")])
def test_a_faulty_file_is_explained_and_not_retried(file, content, cause, daemon, tmp_path):
    (tmp_path / file).write_text(content)
    service = Service("gepd.service", tmp_path, None)
    command, = service.commands("ExecStart")
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert cause in done.stderr
    assert [str(done.returncode)] == values(service.unit.read_text(), "RestartPreventExitStatus")


def test_a_port_that_is_taken_is_retried(daemon, tmp_path):
    command, = Service("gepd.service", tmp_path, None).commands("ExecStart")
    with socket.create_server(("127.0.0.1", int(daemon.ingest.rpartition(":")[2]))):
        assert subprocess.run(command, capture_output=True, timeout=60).returncode == 1


def test_the_manual_gives_the_monitor_a_key(daemon, tmp_path, spawn):
    manual = (ROOT / "docs/operation.md").read_text()
    allow, = re.findall(r"^    (echo .*keygen monitor.*)", manual, re.MULTILINE)
    start, = re.findall(r"^    (ExecStart=/usr/bin/gep monitor.*)", manual, re.MULTILINE)
    (name, source), = re.findall(r"LoadCredential=(monitor\S*):/etc/gepd/(\S+)", manual)
    subprocess.run(f"gep keygen server && {allow}", shell=True, cwd=tmp_path, check=True)
    credentials = tmp_path / "credentials"
    credentials.mkdir()
    (tmp_path / source).rename(credentials / name)
    with open(tmp_path / "gepd.conf", "a") as file:
        file.write("secret-key = server.key\nallow = allowed-keys\n")
    start_notifying(Service("gepd.service", tmp_path, spawn))

    monitor = Service("gep-monitor.service", tmp_path, spawn,
                      without="ExecStart=/usr/bin/gep monitor")
    with monitor.unit.open("a") as file:
        file.write(start.replace("${CREDENTIALS_DIRECTORY}", str(credentials)))
    monitor.start("--listen", "127.0.0.1:0", "--publish", daemon.publish, "--control",
                  daemon.control, stdout=subprocess.PIPE)
    address = monitor.process.stdout.readline().strip()

    def metrics():
        with urllib.request.urlopen(address + "metrics") as response:
            return response.read().decode()

    wait_until(lambda: f'gep_frames_total{{daemon="{daemon.publish}"}} 0' in metrics())


def test_the_journals_unit_stores_an_episode(daemon, tmp_path, spawn):
    start_notifying(Service("gepd.service", tmp_path, spawn))
    path, journal = tmp_path / "gep-journal/journal.db", Service("gep-journal.service", tmp_path,
                                                                 spawn)
    path.parent.mkdir()
    journal.start("--publish", daemon.publish, "--control", daemon.control, stderr=subprocess.PIPE)
    assert "ready" in journal.process.stderr.readline()
    with gepd.Sender("cam", daemon, max_age=None) as sender:
        for label in "a" * 30 + "b" * 30:
            sender.send(label)
    wait_until(lambda: "1 episode," in subprocess.run(["gep", "report", path], capture_output=True,
                                                      text=True).stdout)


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
