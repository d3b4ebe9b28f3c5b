"""Subscribers give every segment and episode once and in order, or say that they cannot."""
import asyncio
import json
import random
import signal
import subprocess
import sys

import pytest
from conftest import wait_until
from test_faults import Keys

import gepd
import gepd.aio
from gepd.sequencer import Sequencer

MODEL = "%labels a b c\n%fps 5\nS -> 'a' 'b' 'c'"
ROUND = [[0.9 if k == label else 0.05 for k in range(3)] for label in range(3) for _ in range(10)]
FOLLOWER = """
import json, sys, gepd
with gepd.Subscriber(None, gepd.Daemon(*sys.argv[1:]), stale_after=600) as subscriber:
    for m in iter(subscriber.receive, None):
        print(json.dumps({"kind": type(m).__name__.lower(), **vars(m)}, default=str), flush=True)
"""
left_open = []


@pytest.fixture(autouse=True)
def close_senders():
    yield
    while left_open:
        left_open.pop().close(0)


def start(rig, *flags):
    return rig.start(MODEL, "--state", rig.folder / "state", "--idle", "0", *flags)


def send(daemon, rounds, stream="cam", end=True):
    sender = left_open.pop() if left_open else gepd.Sender(stream, daemon, max_age=600, queue=0)
    for row in ROUND * rounds:
        sender.send(row)
    assert sender.flush(60)
    if end:
        sender.close(60)
    else:
        left_open.append(sender)


def expected(rounds):
    stream = gepd.Model(MODEL).stream()
    events = []
    for row in ROUND * rounds:
        stream.push(row)
        events += stream.events
    return [summary(vars(e)) for e in events + stream.close() if not isinstance(e, gepd.Mistake)]


def summary(final):
    return final["index"], final["start"], final["end"], final.get("label"), final.get("reason")


def join(daemon, stream="cam"):
    subscriber = gepd.Subscriber(stream, daemon, stale_after=600)
    assert isinstance(subscriber.receive(60), gepd.Status)
    return subscriber


def take(subscriber, is_last):
    """The final messages and the gaps, up to one."""
    taken = []

    def has_ended():
        while (m := subscriber.receive(0)) is not None:
            if isinstance(m, (gepd.Segment, gepd.Episode, gepd.DaemonError)):
                taken.append(m)
                if is_last(taken):
                    return True
        return False

    wait_until(has_ended)
    return taken


def ends(count):
    return lambda taken: sum(getattr(m, "reason", "") == "end" for m in taken) == count


def is_gap(taken):
    return getattr(taken[-1], "code", "") == "gap"


@pytest.mark.parametrize("stream", ["cam", None])
def test_a_busy_subscriber_gets_what_two_daemons_published(rig, stream):
    with join(start(rig), stream) as subscriber:
        rig.stop()
        send(start(rig), 2)
        send(rig.daemon, 3, end=False)
        rig.stop()
        send(start(rig), 3)
        assert [summary(vars(m)) for m in take(subscriber, ends(2))] == expected(2) + expected(6)


def test_so_does_one_under_asyncio(rig):
    async def follow():
        async with gepd.aio.Subscriber("cam", start(rig), stale_after=600) as subscriber:
            await subscriber.receive(60)
            rig.stop()
            send(start(rig), 6)
            taken = []
            while not ends(1)(taken):
                if not isinstance(m := await subscriber.receive(), (gepd.Status, gepd.Prediction)):
                    taken.append(m)
            return taken

    assert [summary(vars(m)) for m in asyncio.run(asyncio.wait_for(follow(), 20))] == expected(6)


def test_a_late_subscriber_is_owed_nothing_from_before(rig):
    send(start(rig), 2)
    with gepd.Control(rig.daemon, timeout=60) as control:
        wait_until(lambda: len(control.request("finals")["finals"]) == len(expected(2)))
    with join(rig.daemon) as subscriber:
        send(rig.daemon, 1, "other")
        send(rig.daemon, 1)
        assert [summary(vars(m)) for m in take(subscriber, ends(1))] == expected(1)


def test_more_than_is_kept_is_a_gap_and_then_the_rest(rig):
    with join(start(rig)) as subscriber:
        rig.stop()
        send(start(rig), 200)
        gap, *rest = take(subscriber, ends(1))
    assert (type(gap), gap.stream) == (gepd.Gap, "cam")
    assert [summary(vars(m)) for m in rest] == expected(200)[-len(rest):]


def test_a_stream_that_died_with_its_daemon_is_a_gap(rig):
    with join(rig.start(MODEL)) as subscriber:
        send(rig.daemon, 2, end=False)
        take(subscriber, len)
        rig.kill()
        rig.start(MODEL)
        assert take(subscriber, is_gap)[-1].stream == "cam"


def test_a_key_without_control_is_told_of_the_gap(rig):
    keys = Keys(rig)
    keys.grant("subscribe")
    command = rig.process.args
    with join(keys.daemon("robot")) as subscriber:
        rig.stop()
        rig.spawn(*command)
        send(keys.daemon("admin"), 2)
        assert "right to control" in take(subscriber, is_gap)[-1].message


def test_more_than_one_reply_holds_is_fetched_in_order(rig):
    names = [f"cam{i}" for i in range(50)]
    with join(start(rig), None) as subscriber:
        rig.stop()
        start(rig)
        for name in names:
            send(rig.daemon, 25, name)
        taken = take(subscriber, lambda got: ends(1)(got[-1:]) and got[-1].stream == names[-1])
    assert len(taken) > 4096
    assert [summary(vars(m)) for m in taken] == expected(25) * len(names)


def test_a_clock_that_went_back_is_a_gap_and_hides_nothing():
    sequencer = Sequencer(follows_all=True)
    for epoch in 9000, 5000:
        sequencer.take_final({"stream": "cam", "epoch": epoch, "serial": epoch + 1, "previous": 0,
                              "index": 0, "label": "a", "id": 0, "start": 0, "end": 1,
                              "expected": True, "goal": None})
    assert [type(m) for m in sequencer.ready] == [gepd.Segment, gepd.Gap, gepd.Segment]


@pytest.mark.parametrize("queue, restarts", [("1000", True), ("2", False)])
def test_processes_that_pause_at_random_miss_nothing(rig, spawn, queue, restarts):
    """They miss messages while they reconnect, or else because their queues are full."""
    daemon, chance = start(rig, "--queue", queue), random.Random(1)
    commands = [["gep", "watch", "--json", *rig.flags],
                [sys.executable, "-c", FOLLOWER, daemon.ingest, daemon.publish, daemon.control]] * 2
    paths = [rig.folder / f"follower{i}" for i in range(len(commands))]
    followers = []
    for command, path in zip(commands, paths):
        with path.open("w") as file:
            followers.append(spawn(*command, stdout=file, stderr=subprocess.DEVNULL))

    def finals(path, stream):
        bodies = map(json.loads, path.read_text().split("\n")[:-1])
        return [body for body in bodies if body["kind"] in ("segment", "episode", "error", "gap")
                and body["stream"] in (stream, "")]

    wait_until(lambda: send(daemon, 1, "hello") or all(finals(path, "hello") for path in paths))
    for _ in range(5):
        for follower in followers:
            follower.send_signal(chance.choice([signal.SIGSTOP, signal.SIGCONT]))
        send(daemon, 2, end=False)
        if restarts:
            rig.stop()
            start(rig)
    send(daemon, 2)
    for follower, path in zip(followers, paths):
        follower.send_signal(signal.SIGCONT)
        wait_until(lambda: any(body.get("reason") == "end" for body in finals(path, "cam")))
        assert [summary(body) for body in finals(path, "cam")] == expected(12)
