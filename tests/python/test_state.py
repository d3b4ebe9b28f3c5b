"""gepd --state: streams that outlive the daemon."""

import dataclasses
import os
import resource
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from conftest import ROOT, wait_until

import gepd

KITCHEN = ROOT / "clients/examples/kitchen.gep"
MODEL = "%labels a b c\n%fps 5\n%lag 1\nS -> 'a' 'b' 'c'"
A, B, C = np.eye(3) * 0.97 + 0.01


@pytest.fixture
def start(rig):
    """Starts the rig's daemon with --state, and returns a Control."""
    with gepd.Control(rig.daemon, timeout=5) as control:
        def started(model=MODEL, *flags, **options):
            rig.start(model, "--state", rig.folder / "state", *flags, **options)
            return control

        yield started


def feed(sender, rows):
    for row in rows:
        assert sender.send(row)
    assert sender.flush(10)


def finals(subscriber):
    """Up to the end of the stream, with no epochs."""
    found = []
    while not (found and getattr(found[-1], "reason", "finished") != "finished"):
        if isinstance(message := subscriber.receive(10), (gepd.Segment, gepd.Episode)):
            found.append(dataclasses.replace(message, epoch=0))
        assert message is not None
    return found


def listen(rig):
    subscriber = gepd.Subscriber("cam", rig.daemon, stale_after=20)
    assert isinstance(subscriber.receive(), gepd.Status)
    return subscriber


def saved(rig):
    return sorted(path.stem for path in (rig.folder / "state").glob("*.state"))


def test_clean_restarts_change_nothing(rig, start):
    sample = subprocess.check_output(["gep", "sample", "--frames", "--seed", "5", "--model",
                                      KITCHEN], text=True)
    rows = np.loadtxt(sample.splitlines()[2:], delimiter=",")
    runs = []
    for restarts in (), (len(rows) // 3, 2 * len(rows) // 3):
        control = start(KITCHEN)
        with listen(rig) as subscriber:
            with gepd.Sender("cam", rig.daemon, max_age=None, queue=0) as sender:
                for frame, row in enumerate(rows):
                    sender.send(row, time=100 + frame / 10)
                    if frame in restarts:
                        wait_until(lambda: control.status().frames > 20)
                        rig.stop()
                        assert start(KITCHEN).status().resumed == 1
                sender.close(10)
            assert (sender.dropped, sender.unconfirmed) == (0, 0)
            runs.append(finals(subscriber))
        rig.stop()
        assert saved(rig) == []
    assert len(runs[0]) > 5 and runs[1] == runs[0]


def test_the_checklist_and_counts_resume(rig, start):
    control = start()
    with gepd.Sender("cam", rig.daemon) as sender:
        feed(sender, [A] * 20 + [B] * 20)
        before = control.plan("cam"), control.latest("cam"), *control.segments("cam")
        rig.stop()
        start()
        after = control.plan("cam"), control.latest("cam"), *control.segments("cam")
        assert [dataclasses.replace(m, epoch=before[0].epoch) for m in after] == list(before)
        assert [step.state for step in after[0].steps] == ["done", "current", "ready"]
        feed(sender, [C] * 20)
        assert control.latest("cam").frame == 59
        assert [(s.index, s.label) for s in control.segments("cam")] == [(0, "a"), (1, "b")]


def test_a_kill_costs_at_most_a_second(rig, start):
    """It outlasts the daemon's first second, in which it saves more often."""
    control = start()
    with gepd.Sender("cam", rig.daemon) as sender:
        times = []
        for _ in range(150):
            sender.send(A)
            times.append(time.monotonic())
            time.sleep(0.02)
        rig.kill()
        killed = time.monotonic()
        sender.close(0)
    start()
    assert times[control.latest("cam").frame] > killed - 1


def test_a_kill_just_after_a_final_message_does_not_contradict_it(rig, start):
    start()
    with listen(rig) as subscriber:
        with gepd.Sender("cam", rig.daemon) as sender:
            for row in [A] * 10 + [B] * 15:
                sender.send(row)
            first = next(m for m in iter(subscriber.receive, None) if isinstance(m, gepd.Segment))
            rig.kill()
            sender.close(0)
        control = start()
        # A stream that had forgotten the segment would now give the index 0 to another.
        with gepd.Sender("cam", rig.daemon) as sender:
            for row in [C] * 20:
                sender.send(row)
        segments = [m for m in finals(subscriber) if isinstance(m, gepd.Segment)]
    assert dataclasses.replace(control.segments("cam")[0], epoch=first.epoch) == first
    assert [(s.index, s.label) for s in [first, *segments]] == [(0, "a"), (1, "b"), (2, "c")]


def keep_two(rig, start, *flags):
    start(MODEL, *flags)
    senders = [gepd.Sender(name, rig.daemon) for name in ("cam", "other")]
    for sender in senders:
        feed(sender, [A] * 5)
    rig.stop()
    for sender in senders:
        sender.close(0)
    assert saved(rig) == ["cam", "other"]
    return rig.folder / "state/cam.state"


def make_old(path):
    os.utime(path, (time.time() - 61,) * 2)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("damage, said", [
    (flip_a_bit, "corrupt"), (lambda path: path.write_bytes(b""), "corrupt"),
    (lambda path: shutil.copy(path.with_stem("other"), path), "renamed"), (make_old, "stale")])
def test_a_bad_file_costs_only_its_stream(rig, start, damage, said):
    damage(keep_two(rig, start))
    streams = start().request("streams")["streams"]
    assert [(s["stream"], s["frames"]) for s in streams] == [("other", 5)]
    assert "'cam' begins anew" in rig.log and said in rig.log and saved(rig) == ["other"]


def test_a_changed_model_costs_the_state(rig, start):
    keep_two(rig, start)
    assert start(MODEL + " | 'c'").status().streams == 0
    assert "have changed" in rig.log


def test_a_stream_on_a_replaced_model_is_closed_properly(rig, start):
    control = start()
    with listen(rig) as subscriber, gepd.Sender("cam", rig.daemon) as sender:
        feed(sender, [A] * 5)
        assert control.request("reload") and control.request("status")["retired"] == 0
        (rig.folder / "m.gep").write_text(MODEL + " | 'c'")
        control.request("reload")
        rig.stop()
        assert finals(subscriber)[-1].reason == "shutdown" and saved(rig) == []
        sender.close(0)


def test_a_full_disk_costs_only_the_state(rig, start):
    control = start()
    with listen(rig) as subscriber, gepd.Sender("cam", rig.daemon) as sender:
        feed(sender, [A] * 10)
        wait_until(lambda: saved(rig) == ["cam"])
        # The log stays under this size, and no state file does.
        resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (600, 600))
        feed(sender, [B] * 15)
        wait_until(lambda: control.request("status")["failed_writes"])
        assert "cannot write the state of 'cam'" in rig.log and saved(rig) == []
        rig.stop()
        assert [m.end for m in finals(subscriber)] == [10, 25, 25]
        sender.close(0)


def test_a_folder_serves_one_daemon(rig, start):
    start()
    second = subprocess.run(["gepd", "--model", KITCHEN, "--state", rig.folder / "state",
                             *(flag.replace("/d/", "/d/2") for flag in rig.flags)],
                            capture_output=True, text=True, timeout=10)
    assert second.returncode == 1 and "in use by another daemon" in second.stderr


def test_the_sample_of_format_1_resumes(rig, start):
    """It is 100 frames of "take_cup" and 200 of "add_tea", at 10 fps."""
    (rig.folder / "state").mkdir()
    shutil.copyfile(ROOT / "tests/data/state1/cam.state", rig.folder / "state/cam.state")
    control = start(ROOT / "tests/data/format2/model.gep")
    assert [(s.label, s.state) for s in control.plan("cam").steps[:2]] == [
        ("take_cup", "done"), ("add_tea", "current")]
    with listen(rig) as subscriber:
        with gepd.Sender("cam", rig.daemon) as sender:
            for _ in range(50):
                sender.send(np.eye(8)[4])
        *segments, episode = finals(subscriber)
    assert [(s.index, s.label, s.end) for s in segments] == [(1, "add_tea", 300), (2, "stir", 350)]
    assert episode.complete and episode.goal == "Drink" and episode.start_time == 1000
    rig.process.send_signal(signal.SIGINT)
    assert rig.process.wait() == 0
