"""Every output file is replaced whole or not at all. A limit on the size of files stands in for a
full disk."""
import os
import resource
import stat
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from conftest import wait_until

MODEL = "%labels a b\n%fps 5\nS -> 'a' 'b'\n"
OLD = "the old content\n"
SAVE_MODEL = "import gepd, sys; gepd.Model.load('m.gep').save(sys.argv[1])"
SAVE_CLASSIFIER = """import numpy, pathlib, sys
from gepd.camera.classifiers import TaughtClassifier
TaughtClassifier(*numpy.ones((3, 4))).save(pathlib.Path(sys.argv[1]))"""
# Each is followed by the file's name.
WRITERS = {
    "learn": ["gep", "learn", "--method", "context", "--fps", "5", "--truth", "truth", "-o"],
    "sample": ["gep", "sample", "--frames", "--model", "m.gep", "--truth"],
    "Model.save": [sys.executable, "-c", SAVE_MODEL],
    "classifier": [sys.executable, "-c", SAVE_CLASSIFIER],
}
each_writer = pytest.mark.parametrize("writer", WRITERS)


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    """A file in a folder of its own, which link.npz leads to by way of another link."""
    monkeypatch.chdir(tmp_path)
    files = {"m.gep": MODEL, "truth/v.txt": "a\na\nb\nb\n", "out/old.npz": OLD}
    for name, content in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(content)
    Path("out/latest").symlink_to("old.npz")
    Path("link.npz").symlink_to("out/latest")
    return Path("out/old.npz")


def run(*command, room=None, stdout=subprocess.PIPE):
    def limit():
        if room is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, timeout=60,
                          preexec_fn=limit, restore_signals=True)


def write(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stderr
    return done


def assert_untouched(old):
    assert old.read_bytes() == OLD.encode()
    assert sorted(os.listdir("out")) == ["latest", "old.npz"]


@each_writer
@pytest.mark.parametrize("name", ["link.npz", "out/old.npz"])
def test_a_full_disk_leaves_the_old_file(writer, name, old):
    done = run(*WRITERS[writer], name, room=4)
    assert_untouched(old)
    assert done.returncode == 1
    assert "File too large" in done.stderr


@each_writer
@pytest.mark.parametrize("name", ["link.npz", "out/old.npz"])
def test_links_and_permissions_stay(writer, name, old):
    if os.geteuid() == 0:
        os.chown(old, 12345, 23456)
    old.chmod(0o640)
    before = old.stat()
    with old.open() as reader:
        write(*WRITERS[writer], name)
        assert reader.read() == OLD
    after = old.stat()
    assert old.read_bytes() != OLD.encode()
    assert (after.st_mode, after.st_uid, after.st_gid) == (
        before.st_mode, before.st_uid, before.st_gid)
    assert Path("link.npz").is_symlink()
    assert Path("out/latest").is_symlink()


@pytest.mark.parametrize("writer", ["learn", "Model.save"])
def test_an_access_control_list_stays(writer, old):
    entries = [(0x01, 6, -1), (0x02, 4, os.getuid()), (0x04, 0, -1), (0x10, 4, -1), (0x20, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(old, "system.posix_acl_access", acl)
    except OSError:
        pytest.skip("this file system has no ACLs")
    write(*WRITERS[writer], old)
    assert os.getxattr(old, "system.posix_acl_access") == acl


@pytest.mark.parametrize("writer", ["learn", "Model.save"])
def test_other_kinds_of_target(writer, old):
    old.unlink()
    write(*WRITERS[writer], "link.npz")
    assert "%labels" in old.read_text()
    assert old.stat().st_mode == Path("m.gep").stat().st_mode

    write(*WRITERS[writer], "x" * 255)
    assert write(*WRITERS[writer], "/dev/stdout").stdout == old.read_text()
    with open("redirected", "w+") as file:
        write(*WRITERS[writer], "/dev/stdout", stdout=file)
        assert file.read() == old.read_text()

    Path("circle").symlink_to("circle")
    assert "symbolic links" in run(*WRITERS[writer], "circle").stderr


@pytest.mark.parametrize("writer", ["learn", "Model.save"])
def test_a_file_that_cannot_be_synced_replaces_nothing(writer, old):
    failing = """import errno, os, seccomp, sys
calls = seccomp.SyscallFilter(seccomp.ALLOW)
calls.add_rule(seccomp.ERRNO(errno.EIO), "fsync")
calls.load()
os.execvp(sys.argv[1], sys.argv[1:])"""
    done = run(sys.executable, "-c", failing, *WRITERS[writer], old)
    assert_untouched(old)
    assert "Input/output error" in done.stderr


def test_half_a_key_is_not_left_behind(old):
    assert run("gep", "keygen", "out/k", room=4).returncode == 1
    assert_untouched(old)
    write("gep", "keygen", "out/k")
    assert stat.S_IMODE(os.stat("out/k.key").st_mode) == 0o600


def test_a_recording_that_cannot_begin_replaces_nothing(rig, spawn, old):
    rig.start()
    command = ["gep", "record", "link.npz", "--force", *rig.flags]
    assert "File too large" in run(*command, room=4).stderr
    assert_untouched(old)
    spawn(*command)
    wait_until(lambda: old.read_text() == '{"gep_recording":1}\n')


@pytest.mark.parametrize("name", ["film.avi", "film.mp4"])
def test_a_film_that_is_cut_short_replaces_nothing(name, old):
    film = """import numpy, sys, types
from gepd.camera.video import Screen
with Screen(sys.argv[1], types.SimpleNamespace(fps=29.97, live=False)) as screen:
    for _ in range(20):
        screen.show(numpy.random.randint(0, 255, (64, 64, 3), numpy.uint8))"""
    Path(name).symlink_to(old)
    done = run(sys.executable, "-c", film, name, room=10000)
    assert_untouched(old)
    assert f"cannot write all of {name}" in done.stderr
    write(sys.executable, "-c", film, name)
    assert old.stat().st_size > 10000
