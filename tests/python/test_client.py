import asyncio
import contextlib
import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT, wait_until

import gepd
import gepd.aio

A, B, C = np.eye(3) * 0.97 + 0.01


def subscribed(stream, daemon, **options):
    subscriber = gepd.Subscriber(stream, daemon, **options)
    assert isinstance(subscriber.receive(), gepd.Status)
    return subscriber


class TensorLike:
    """All that the sender uses of a torch tensor."""

    def tolist(self):
        return [[0.5, 0.25, 0.25]]


def test_arrays_go_in_and_typed_messages_come_out(rig):
    daemon = rig.start("S -> 'a' | 'b' | 'c'", "--plain")
    forms = [[0.5, 0.25, 0.25], np.array([0.5, 0.25, 0.25], ">f2"), TensorLike(),
             np.array([[[0.5, 0.25, 0.25]]])]
    with subscribed("cam", daemon) as subscriber:
        with gepd.Sender("cam", daemon) as sender:
            for n, (form, p) in enumerate(zip(forms, (sender.send(f) and next(iter(subscriber))
                                                      for f in forms)), 1):
                # After n frames the odds are 2^n to 1 to 1.
                assert p.current.p == pytest.approx(2 ** n / (2 ** n + 2)), form
                assert (p.frame, p.seq, p.next.label) == (n - 1, n - 1, None)
            with pytest.raises(ValueError, match="one frame"):
                sender.send(np.ones((2, 3)))
        final = (m for m in iter(subscriber.receive, None) if not isinstance(m, gepd.Status))
        segment, episode = next(final), next(final)
    assert (segment.label, segment.end, episode.reason, episode.complete) == ("a", 4, "end", True)


def test_latest_drops_the_backlog(rig):
    daemon = rig.start()
    with subscribed("cam", daemon) as subscriber, subscribed("none", daemon) as witness, \
            gepd.Sender("cam", daemon, queue=0, max_age=None) as sender, \
            gepd.Control(daemon, timeout=60) as control:
        for _ in range(3000):
            sender.send(A)
        # The thread that brings the witness these heartbeats brings the predictions too.
        for _ in range(2):
            wait_until(lambda: witness.receive().frames == 3000)
        assert subscriber.latest().frame == 2999
        assert subscriber.latest() is None
        assert control.latest("cam").next.label == "b" and control.labels() == ["a", "b", "c"]


def test_sending_never_blocks_and_drops_are_counted(rig):
    with gepd.Sender("cam", rig.daemon, queue=10, stale_after=0.2, max_age=None) as sender:
        accepted = [sender.send(A) for _ in range(100)]
        assert (sum(accepted), sender.sent, sender.dropped) == (10, 10, 90)
        wait_until(lambda: sender.stale)
        with gepd.Control(rig.start()) as control:
            wait_until(lambda: control.status().frames == 10)
            assert sender.send(A)
            wait_until(lambda: control.status().missed == 90)


def test_daemon_errors_reach_the_caller(rig):
    daemon = rig.start()
    with subscribed("cam", daemon) as subscriber, gepd.Control(daemon) as control:
        with pytest.raises(gepd.DaemonError, match="length 2") as raised:
            with gepd.Sender("cam", daemon) as sender:
                sender.check(60)
                sender.send([0.5, 0.5])
        assert (raised.value.code, raised.value.seq) == ("wrong_length", 0)
        with pytest.raises(gepd.DaemonError, match="length 2"):
            next(iter(subscriber))
        with pytest.raises(gepd.DaemonError, match="no stream 'other'"):
            control.latest("other")


def status_or_none(control):
    with contextlib.suppress(gepd.StaleDaemon):
        return control.status()


def test_a_stale_daemon_is_noticed_and_its_successor_found(rig):
    daemon = rig.start()
    with gepd.Subscriber(None, daemon, stale_after=1.6) as subscriber, \
            gepd.Control(daemon, timeout=0.5) as control:
        epoch = subscriber.receive().epoch
        rig.kill()
        with pytest.raises(gepd.StaleDaemon):
            subscriber.latest(timeout=None)
        with pytest.raises(gepd.StaleDaemon):
            control.status()
        rig.start()
        with gepd.Sender("cam", daemon) as sender:
            assert wait_until(lambda: sender.send(A) and subscriber.latest(0.05)).epoch != epoch
        assert wait_until(lambda: status_or_none(control)).epoch != epoch


def test_asyncio_forms(rig):
    daemon = rig.start()

    async def scenario():
        async with gepd.aio.Subscriber("cam", daemon) as subscriber:
            assert isinstance(await subscriber.receive(), gepd.Status)
            async with gepd.aio.Sender("cam", daemon) as sender:
                asyncio.get_running_loop().call_later(0.05, sender.detect, [
                    gepd.Detection("a", 0, 2, 0.9)])
                async for p in subscriber:
                    assert (p.current.label, p.next.label, p.frame) == ("a", "b", 9)
                    break
                assert await subscriber.latest(0.05) is None
                return await asyncio.gather(*(gepd.aio.Control(daemon).status() for _ in range(3)))

    assert [status.streams for status in asyncio.run(scenario())] == [1, 1, 1]


def test_curve(rig, tmp_path):
    keys = {name: subprocess.check_output(["gep", "keygen", tmp_path / name], text=True).strip()
            for name in ("server", "robot", "stranger")}
    (tmp_path / "allowed").write_text(f"{keys['robot']} send subscribe control\n")
    plain = rig.start("S -> 'a' 'b' 'c'", "--secret-key", tmp_path / "server.key",
                      "--allow", tmp_path / "allowed")
    robot = dataclasses.replace(plain, server_key=keys["server"], key=tmp_path / "robot.key")
    with subscribed("cam", robot) as subscriber, gepd.Sender("cam", robot) as sender:
        sender.send(A)
        assert subscriber.latest(timeout=60).current.label == "a"
    with gepd.Control(dataclasses.replace(robot, key=tmp_path / "stranger.key"), timeout=0.5) as c:
        with pytest.raises(gepd.StaleDaemon):
            c.status()


def test_the_assistant_acts_once_and_reminds(rig, spawn):
    daemon = rig.start(ROOT / "clients/examples/kitchen.gep")
    assistant = spawn(sys.executable, ROOT / "clients/examples/assistant.py", "cam", daemon.publish,
                      stdout=subprocess.PIPE)
    assert assistant.stdout.readline() == "Watching.\n"
    with gepd.Control(daemon) as control, gepd.Sender("cam", daemon) as sender:
        labels = control.labels()
        for step in "take_cup boil_water add_coffee pour_water take_milk pour_milk stir".split():
            for _ in range(35):
                sender.send(np.eye(len(labels))[labels.index(step)])
    said = assistant.communicate(timeout=20)[0].splitlines()
    assert said.count("Opening the fridge.") == 1 and said[-1] == "The milk is still out."
    assert len(said) == len(set(said))


def test_a_robot_hears_of_a_mistake_and_corrects_it(rig):
    daemon = rig.start(ROOT / "clients/examples/kitchen.gep")
    with gepd.Subscriber("cam", daemon, plans=True, mistakes=True) as heard, \
            gepd.Control(daemon) as control, gepd.Sender("cam", daemon) as camera:

        def next_of(kind):
            return next(m for m in iter(lambda: heard.receive(10), None) if isinstance(m, kind))

        labels = control.labels()
        next_of(gepd.Status)
        for step in ["take_bread"] * 30 + ["spread_butter"] * 40:
            camera.send(np.eye(len(labels))[labels.index(step)])
        assert next_of(gepd.Plan).goal == "Toast"
        assert (next_of(gepd.Mistake).label, control.plan("cam").steps[1].state) == (
            "toast_bread", "skipped")
        with gepd.Sender("cam", daemon) as robot:
            robot.tell(done="toast_bread")
        while not next_of(gepd.Mistake).withdrawn:
            pass
        assert control.plan("cam").steps[1] == gepd.Step("toast_bread", "done", False, 1.0)
        camera.end()
        assert next_of(gepd.Episode).mistakes == []
