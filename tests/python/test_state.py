"""gepd --state: streams that outlive the daemon."""

import dataclasses
import os
import resource
import shutil
import signal
import subprocess
import time

import msgpack
import numpy as np
import pytest
import seccomp
import zmq
from conftest import RELEASE_BIN, ROOT, wait_until

import gepd

KITCHEN = ROOT / "clients/examples/kitchen.gep"
MODEL = "%labels a b c\n%fps 5\n%lag 1\nS -> 'a' 'b' 'c'"
A, B, C = np.eye(3) * 0.97 + 0.01


@pytest.fixture
def start(rig):
    """Starts the rig's daemon with --state, and returns a Control."""
    with gepd.Control(rig.daemon, timeout=60) as control:
        def started(model=MODEL, *flags, **options):
            rig.start(model, "--state", rig.folder / "state", *flags, **options)
            return control

        yield started


def feed(sender, rows):
    for row in rows:
        assert sender.send(row)
    assert sender.flush(60)


def finals(subscriber):
    """Up to the end of the stream, with no epochs."""
    found, deadline = [], time.monotonic() + 30
    while not (found and getattr(found[-1], "reason", "finished") != "finished"):
        if isinstance(message := subscriber.receive(10), (gepd.Segment, gepd.Episode)):
            found.append(dataclasses.replace(message, epoch=0))
        assert message is not None and time.monotonic() < deadline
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


def test_a_kill_keeps_the_frames_of_a_segment_that_goes_on(rig, start):
    """Nothing becomes final here, so only time makes the daemon save. The rounds outlast its first
    second, in which it saves more often. `./run bench faults` times the loss."""
    control, file, rounds = start(), rig.folder / "state/cam.state", 6
    with gepd.Sender("cam", rig.daemon) as sender:
        for _ in range(rounds):
            saved = file.exists() and file.read_bytes()
            sender.send(A)
            wait_until(lambda: file.exists() and file.read_bytes() != saved)
        rig.kill()
        sender.close(0)
    start()
    assert control.latest("cam").frame == rounds - 1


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


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("damage, said, left", [
    (flip_a_bit, "corrupt", ["other"]),
    (lambda path: path.write_bytes(b""), "corrupt", ["cam", "other"]),
    (lambda path: shutil.copy(path.with_stem("other"), path), "renamed", ["cam", "other"])])
def test_a_bad_file_costs_only_its_stream(rig, start, damage, said, left):
    """A file that the daemon may not have written stays until a stream needs its name."""
    damage(keep_two(rig, start))
    streams = start().request("streams")["streams"]
    assert [(s["stream"], s["frames"]) for s in streams] == [("other", 5)]
    assert "'cam' begins anew" in rig.log and said in rig.log and saved(rig) == left
    keep_open(rig, [A] * 5)
    rig.stop()
    assert start().status().resumed == 2


def keep_open(rig, rows, name="cam"):
    """Sends frames and waits until they are decoded. Unlike a Sender, it never ends the stream."""
    with zmq.Context() as context, context.socket(zmq.PUSH) as push:
        push.connect(rig.daemon.ingest)
        with gepd.Control(rig.daemon, timeout=60) as control:
            before = control.status().frames
            for row in rows:
                push.send(msgpack.packb({"stream": name, "probs": list(map(float, row))}))
            wait_until(lambda: control.status().frames == before + len(rows))


def test_other_files_in_the_folder_are_left_alone(rig, start):
    folder = rig.folder / "state"
    (folder / "folder.state").mkdir(parents=True)
    theirs = {"terraform.state": b"{}", "spare": b"tyre", "cam.state": b"mine too", "no.state": b"",
              "0.gepd-draft": b"draft", "0123456789abcdef.model": b"weights"}
    for name, content in theirs.items():
        (folder / name).write_bytes(content)
    (folder / "link.state").symlink_to("terraform.state")
    start()
    with listen(rig) as subscriber:
        for name in "cam", "link", "folder", "other":
            keep_open(rig, [A] * 5, name)
        rig.stop()
        assert finals(subscriber)[-1].reason == "shutdown"
    assert "move the other file" in rig.log
    theirs["backup.state"] = (folder / "other.state").read_bytes()
    shutil.copy(folder / "other.state", folder / "backup.state")
    assert start().status().resumed == 1
    rig.stop()
    assert {name: (folder / name).read_bytes() for name in theirs} == theirs
    assert (folder / "link.state").is_symlink() and (folder / "folder.state").is_dir()


def test_a_file_that_is_open_never_changes(rig, start):
    path = keep_two(rig, start)
    before = path.read_bytes()
    start()
    with path.open("rb") as backup:
        for name in "cam", "other", "cam", "other":
            written = path.with_stem(name).read_bytes()
            keep_open(rig, [A], name)
            wait_until(lambda: path.with_stem(name).read_bytes() != written)
        assert backup.read() == before


def set_age(seconds):
    def change(rig):
        os.utime(rig.folder / "state/cam.state", (time.time() - seconds,) * 2)
        return [MODEL]
    return change


def rename_model(rig):
    (rig.folder / "new.gep").write_text(MODEL)
    return [rig.folder / "new.gep"]


@pytest.mark.parametrize("change, said, reason", [
    (lambda rig: [MODEL + " | 'c'"], "have changed", "shutdown"),
    (lambda rig: ["%labels x y\nS -> 'x' 'y'"], "have changed", "shutdown"),
    (lambda rig: [MODEL, "--beam", "7"], "have changed", "shutdown"),
    (rename_model, "no longer served", "shutdown"),
    (set_age(61), "stale", "idle"), (set_age(-3600), "stale", "idle")])
def test_a_stream_that_cannot_resume_is_closed_from_its_file(rig, start, change, said, reason):
    rows = [A] * 20 + [B] * 20 + [C] * 2
    start()
    with listen(rig) as subscriber:
        with gepd.Sender("cam", rig.daemon) as sender:
            feed(sender, rows)
        *segments, episode = finals(subscriber)
        keep_open(rig, rows)
        rig.stop()
        control = start(*change(rig))
        assert finals(subscriber) == [*segments, dataclasses.replace(episode, reason=reason)]
    assert len(segments) == 3 and said in rig.log and control.status().streams == 0
    wait_until(lambda: saved(rig) == [])
    rig.stop()
    assert os.listdir(rig.folder / "state") == []


def test_a_stream_is_closed_with_the_labels_and_options_that_it_had(rig, start):
    labels = rig.folder / "labels.txt"
    labels.write_text("one\nb\nrest\n")
    flags = "--labels", labels, "--map", "a=one", "--background", "rest", "--lag", "100.1"
    start("%fps 5\nS -> 'a' 'b'", *flags)
    with listen(rig) as subscriber:
        keep_open(rig, [A] * 10 + [B] * 10)
        rig.stop()
        labels.write_text("b\none\nrest\n")
        start("%fps 5\nS -> 'a' 'b'", *flags)
        *segments, episode = finals(subscriber)
    assert [(s.label, s.end) for s in segments] == [("one", 10), ("b", 20)] and episode.complete


def test_streams_past_the_limit_are_closed(rig, start):
    keep_two(rig, start)
    start()
    with gepd.Subscriber(daemon=rig.daemon, stale_after=20) as subscriber:
        assert isinstance(subscriber.receive(), gepd.Status)
        rig.stop()
        assert start(MODEL, "--max-streams", "1").status().resumed == 1
        assert [m.end for m in finals(subscriber)] == [5, 5]


def test_comments_and_white_space_are_no_change(rig, start):
    keep_two(rig, start)
    edited = "# Tea\n\n%labels a  b\tc # three\r\n%fps 5\n%lag 1\nS  ->\n  'a' 'b' \\\n 'c'\n\n"
    control = start(edited)
    assert control.status().resumed == 2
    (rig.folder / "m.gep").write_text(edited + "# more")
    control.request("reload")
    assert control.request("status")["retired"] == 0


def test_copies_of_models_go_when_no_stream_needs_them(rig, start):
    keep_two(rig, start)
    (old,) = (rig.folder / "state").glob("*.model")
    start(MODEL + " | 'c'")
    wait_until(lambda: not old.exists())


def test_a_damaged_copy_of_the_model_costs_the_last_segments(rig, start):
    keep_two(rig, start)
    flip_a_bit(*(rig.folder / "state").glob("*.model"))
    assert start(MODEL + " | 'c'").status().streams == 0
    assert "begins anew" in rig.log and "copy of its model is corrupt" in rig.log


@pytest.mark.parametrize("said", [{"done": "b"}, {"goal": "S", "done": "c"}])
def test_a_tell_that_has_its_receipt_outlives_a_kill(rig, start, said):
    control = start()
    keep_open(rig, [A] * 10)
    with gepd.Sender("cam", rig.daemon) as robot:
        assert robot.tell(**said) and robot.flush(10)
        before = control.plan("cam").steps
        rig.kill()
    assert [s.state for s in before if s.label == said["done"]] == ["done"]
    assert start().plan("cam").steps == before


def test_a_tell_that_is_sent_again_counts_once(rig, start):
    """As after a kill between the write and the receipt. The teller is not the producer."""
    def tell(then):
        with zmq.Context() as context, context.socket(zmq.PUSH) as push:
            push.connect(rig.daemon.ingest)
            for body in [{"ticket": f"cc {then}", "probs": A.tolist()},
                         {"ticket": "aa 1", "tell": {"now": "c"}},
                         {"ticket": f"cc {then + 1}", "probs": A.tolist()}]:
                push.send(msgpack.packb({"stream": "cam", **body}))
            wait_until(lambda: control.status().frames == 2)
        return control.latest("cam").current.label

    control = start()
    assert tell(then=1) == "c"
    with gepd.Sender("cam", rig.daemon) as robot:
        assert robot.tell(now="a") and robot.flush(10)
    rig.stop()
    start()
    assert tell(then=3) == "a"


def in_namespace(*setup):
    """A wrapper that gives the daemon mounts of its own, which these shell commands make."""
    if subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs user namespaces")
    return "unshare", "-rm", "sh", "-ec", "; ".join([*setup, 'exec "$@"']), "sh"


def start_and_lock(rig, start):
    """Leaves a saved stream whose folder is now mounted read-only. Returns what mounts it."""
    def remount(mode):
        wait_until(lambda: not subprocess.run(
            ["nsenter", "-t", str(rig.process.pid), "-U", "-m", "--preserve-credentials", "mount",
             "-o", f"remount,bind,{mode}", folder]).returncode)

    folder = rig.folder / "state"
    folder.mkdir()
    start(wrapper=in_namespace(f"mount --bind {folder} {folder}"))
    keep_open(rig, [A] * 5)
    wait_until(lambda: saved(rig) == ["cam"])
    remount("ro")
    return remount


def test_a_read_only_disk_makes_no_final_message_false(rig, start):
    start_and_lock(rig, start)
    with listen(rig) as subscriber, gepd.Control(rig.daemon) as control:
        keep_open(rig, [A] * 5 + [B] * 20)
        wait_until(lambda: control.request("status")["failed_writes"])
        assert control.segments("cam") == []
        rig.stop()
        epoch = start().status().epoch
        while (message := subscriber.receive(10)).epoch != epoch:
            assert not isinstance(message, (gepd.Segment, gepd.Episode))
        with gepd.Sender("cam", rig.daemon) as sender:
            feed(sender, [A] * 20 + [C] * 20)
        *segments, episode = finals(subscriber)
    assert [(s.index, s.label) for s in segments] == [(0, "a"), (1, "c")]
    assert episode.reason == "end"


def test_final_messages_come_when_the_disk_is_writable_again(rig, start):
    remount = start_and_lock(rig, start)
    with listen(rig) as subscriber:
        with gepd.Sender("cam", rig.daemon) as sender:
            feed(sender, [A] * 5 + [B] * 20)
        wait_until(lambda: "make the folder writable" in rig.log)
        with gepd.Subscriber("new", rig.daemon, stale_after=20) as other:
            assert isinstance(other.receive(), gepd.Status)
            with gepd.Sender("new", rig.daemon) as sender:
                feed(sender, [A] * 5)
            assert [m.end for m in finals(other)] == [5, 5]
        remount("rw")
        assert [m.end for m in finals(subscriber)] == [10, 30, 30]


def test_a_file_that_cannot_be_removed_is_not_resumed(rig, start):
    """In a user namespace with no mapping, even root must heed a folder's mode."""
    in_namespace()
    start(wrapper=("unshare", "-U"))
    with listen(rig) as subscriber:
        keep_open(rig, [A] * 10)
        wait_until(lambda: saved(rig) == ["cam"])
        (rig.folder / "state").chmod(0o500)
        keep_open(rig, [B] * 20)
        rig.stop()
        assert [m.end for m in finals(subscriber)] == [10, 30, 30]
    (rig.folder / "state").chmod(0o700)
    assert start().status().resumed == 0 and "outdated" in rig.log


@pytest.mark.parametrize("calls, code", [(["syncfs", "sync"], 0), (["fsync"], -signal.SIGSYS)])
def test_a_stop_syncs_only_our_own_files(rig, start, calls, code):
    def forbid():
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        rules = seccomp.SyscallFilter(seccomp.ALLOW)
        for call in calls:
            rules.add_rule(seccomp.KILL_PROCESS, call)
        rules.load()

    start(preexec_fn=forbid)
    keep_open(rig, [A] * 5)
    rig.process.terminate()
    assert rig.process.wait() == code


def test_streams_are_refused_before_memory_runs_out(rig):
    """The cgroup is a mock. The daemon is the one without sanitizers, which hold on to memory."""
    mebibytes, labels = 96, 2000
    groups = rig.folder / "cgroup"
    (groups / "memory").mkdir(parents=True)

    def set_limit(size):
        for name in "memory.max", "memory/memory.limit_in_bytes":
            (groups / name).write_text(f"{size << 20}\n")

    def is_accepted(name, **more):
        before = control.status()
        push.send(msgpack.packb({"stream": name, "probs": [1.0] + [0.0] * (labels - 1), **more}))
        wait_until(lambda: (now := control.status()).frames + now.rejected >
                   before.frames + before.rejected)
        return control.status().frames > before.frames

    def start_limited():
        rig.start(f"%labels {' '.join(f'l{i}' for i in range(labels))}\nS -> 'l0' 'l1'",
                  "--idle", "0", "--state", rig.folder / "state",
                  wrapper=in_namespace(f"mount --bind {groups} /sys/fs/cgroup",
                                       f'PATH="{RELEASE_BIN}:$PATH"'))

    set_limit(mebibytes)
    start_limited()
    with gepd.Control(rig.daemon, timeout=60) as control, zmq.Context() as context, \
            context.socket(zmq.PUSH) as push:
        push.connect(rig.daemon.ingest)
        count = 0
        while is_accepted(str(count)):
            count += 1
            assert control.request("status")["memory"] < mebibytes << 20
        assert count > 20 and "raise the memory limit" in rig.log
        assert all(is_accepted(str(i), end=True) for i in range(count // 2))
        wait_until(lambda: is_accepted("after some have ended"))
        while is_accepted(str(count)):
            count += 1
        set_limit(2 * mebibytes)
        wait_until(lambda: all(is_accepted(f"more{i}") for i in range(20)))
        streams = control.status().streams
        rig.stop()
        set_limit(mebibytes // 3)
        start_limited()
        assert 0 < control.status().resumed < streams and "is closed from its state" in rig.log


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


def test_a_refused_first_frame_after_a_reload_leaves_the_stream_sound(rig, start):
    """The stream moves to the new model before the frame is looked at."""
    control = start()
    with zmq.Context() as context, context.socket(zmq.PUSH) as push:
        push.connect(rig.daemon.ingest)
        push.send(msgpack.packb({"stream": "cam", "tell": {"now": "a"}}))
        wait_until(lambda: control.status().streams)
        (rig.folder / "m.gep").write_text(MODEL + " | 'c'")
        control.request("reload")
        push.send(msgpack.packb({"stream": "cam", "probs": [-1.0, 0.0, 0.0]}))
        wait_until(lambda: control.request("status")["retired"] == 0)
    rig.stop()
    assert start(MODEL + " | 'c'").status().resumed == 1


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
                            capture_output=True, text=True, timeout=60)
    assert second.returncode == 1 and "in use by another daemon" in second.stderr


def copy_sample(rig, name):
    """Each is 100 frames of "take_cup" and 200 of "add_tea", at 10 fps."""
    shutil.copytree(ROOT / "tests/data" / name, rig.folder / "state", copy_function=shutil.copyfile)


def test_the_sample_of_format_2_is_closed_on_its_copy_of_the_model(rig, start):
    start()
    with listen(rig) as subscriber:
        rig.stop()
        (rig.folder / "state").rmdir()
        copy_sample(rig, "state2")
        start()
        segment, episode = finals(subscriber)
    assert (segment.index, segment.label, segment.end) == (1, "add_tea", 300)
    assert (episode.goal, episode.reason, episode.start_time) == ("Drink", "shutdown", 1000)


@pytest.mark.parametrize("sample", ["state1", "state2"])
def test_the_sample_of_each_format_resumes(rig, start, sample):
    copy_sample(rig, sample)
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
