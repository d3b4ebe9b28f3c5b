"""The daemon and the Python client under signals, stalls, crowds and changing keys."""

import asyncio
import dataclasses
import resource
import signal
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request

import msgpack
import pytest
import zmq
from conftest import wait_until

import gepd
import gepd.aio

MODEL = "%labels a b c\n%fps 5\nS -> 'a' 'b' 'c'"
A = [0.98, 0.01, 0.01]


def frame(stream, **more):
    return msgpack.packb({"stream": stream, "probs": A, **more})


def next_prediction(subscriber):
    return next(m for m in iter(subscriber.recv_multipart, None) if m[0] != b"status/")


@pytest.fixture
def raw():
    """Makes plain ZeroMQ sockets."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    context, made = zmq.Context(), []
    context.set(zmq.MAX_SOCKETS, 4096)

    def connect(kind, endpoint, **options):
        made.append(context.socket(kind))
        for name, value in {"rcvtimeo": 10000, "sndtimeo": 10000, **options}.items():
            setattr(made[-1], name, value)
        made[-1].connect(endpoint)
        return made[-1]

    yield connect
    context.destroy(0)


@pytest.fixture
def status(rig):
    with gepd.Control(rig.daemon, timeout=60) as control:
        yield lambda: control.request("status")


def run_script(rig, body, limit=None):
    start = f"import gepd, os, time\ndaemon = gepd.{rig.daemon!r}\nA = {A}\n"
    return subprocess.run([sys.executable, "-c", start + body], capture_output=True, text=True,
                          timeout=60, check=True, preexec_fn=limit and limit_files(*limit))


def limit_files(soft, hard):
    return lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def test_old_frames_are_dropped_and_new_ones_delivered(rig, status, caplog):
    with gepd.Sender("old", rig.daemon, max_age=0.2) as old, \
            gepd.Sender("new", rig.daemon, max_age=600) as new:
        assert all(old.send(A) for _ in range(900))
        wait_until(lambda: old.dropped == 900)
        assert all(new.send(A) for _ in range(600))
        rig.start()
        wait_until(lambda: status()["frames"] == 600)
        assert (old.sent, new.sent, status()["streams"]) == (0, 600, 1)
    assert "'old': 900 frame(s) were dropped" in caplog.text and "'new'" not in caplog.text


def test_a_backlog_is_no_sign_of_life(rig):
    daemon = rig.start()
    with gepd.Subscriber("cam", daemon, stale_after=1.3) as first, \
            gepd.Subscriber("cam", daemon) as second, \
            gepd.Sender("cam", daemon, stale_after=1.3) as sender:
        first.receive(), second.receive()
        sender.send(A)
        wait_until(lambda: isinstance(second.receive(), gepd.Prediction))
        sender.send(A)
        assert sender.flush(60)
        wait_until(lambda: not sender.stale)
        rig.kill()
        time.sleep(1.4)
        wait_until(lambda: time.monotonic() - sender._link.heard > 1.3)
        assert sender.stale
        with pytest.raises(gepd.StaleDaemon):
            first.latest()
        rig.start()
        wait_until(lambda: not sender.stale)
        assert second.latest() is None


@pytest.mark.parametrize("ending", ["", "sender.close()"])
def test_a_script_with_no_daemon_says_so(rig, ending):
    said = run_script(rig, f"sender = gepd.Sender('cam', daemon)\nsender.send(A)\n{ending}").stderr
    assert "'cam': 1 frame(s) were dropped" in said and rig.daemon.ingest in said


def test_a_sender_works_in_a_forked_worker(rig, status):
    rig.start()
    run_script(rig, """
import multiprocessing
with gepd.Sender("cam", daemon) as sender, gepd.Control(daemon) as control:
    def work():
        assert control.status().frames == 1
        sender.send(A)
    sender.send(A)
    assert sender.flush(10) and control.status()
    worker = multiprocessing.get_context("fork").Process(target=work)
    worker.start()
    worker.join()
    assert worker.exitcode == 0 and control.status().frames == 2
""")
    assert status()["streams"] == 0


def test_one_process_has_a_thousand_senders(rig, status):
    rig.start()
    assert not run_script(rig, """
senders = [gepd.Sender(f"cam{i}", daemon, max_age=None) for i in range(1000)]
assert all(sender.send(A) for sender in senders) and all(sender.flush(20) for sender in senders)
""", limit=(1024, 1024)).stderr
    assert status()["frames"] == status()["streams"] == 1000


def test_a_thousand_separate_senders_fit_the_default_limit(rig, raw, status):
    rig.start(preexec_fn=limit_files(1024, 4096))
    for i in range(1000):
        raw(zmq.PUSH, rig.daemon.ingest).send(frame(f"cam{i}"))
        raw(zmq.SUB, rig.daemon.publish)
    wait_until(lambda: status()["streams"] == 1000)
    assert "refused" not in rig.log


@pytest.mark.parametrize("ingest", [None, "tcp://127.0.0.1:*"])
def test_clients_past_the_hard_limit_wait_their_turn(rig, raw, status, ingest):
    rig.start(MODEL, "--ingest", ingest or rig.daemon.ingest, preexec_fn=limit_files(80, 80))
    endpoint = status()["endpoints"]["ingest"]
    senders = [raw(zmq.PUSH, endpoint) for _ in range(100)]
    wait_until(lambda: "refused a client, as the limit on open files" in rig.log)
    rig.process.send_signal(signal.SIGHUP)
    wait_until(lambda: status()["reloads"] == 1)
    for sender in senders:
        sender.close()
    raw(zmq.PUSH, endpoint, immediate=1).send(frame("cam"))
    wait_until(lambda: status()["frames"] == 1)


def test_a_table_reaches_the_right_labels_of_a_stream_from_before_a_reload(rig):
    table = rig.folder / "cam.csv"
    table.write_text("a,b,c\n0.9,0.05,0.05\n")
    with gepd.Control(rig.start(MODEL), timeout=60) as control:
        with gepd.Sender("cam", rig.daemon, max_age=None) as sender:
            sender.tell(now="a")
            assert sender.flush(60)
        (rig.folder / "m.gep").write_text(MODEL.replace("a b c", "c b a"))
        control.request("reload")
        subprocess.run(["gep", "send", table, "--fast", "--keep-open", *rig.flags], check=True)
        assert control.latest("cam").raw == "a"
        assert control.labels(stream="cam") == ["a", "b", "c"]
        assert control.labels() == ["c", "b", "a"]


def test_signals_lose_and_join_nothing(rig, raw):
    frames = 20000
    rig.start(MODEL, "--queue", "100000")
    subscriber = raw(zmq.SUB, rig.daemon.publish, subscribe=b"", rcvhwm=0)
    subscriber.recv_multipart()
    done = threading.Event()

    def interrupt():
        while not done.wait(0.0001):
            rig.process.send_signal(signal.SIGHUP)

    threading.Thread(target=interrupt).start()
    try:
        sender = raw(zmq.PUSH, rig.daemon.ingest)
        for seq in range(frames):
            sender.send(frame("cam", seq=seq))
        for seq in range(frames):
            topic, body = next_prediction(subscriber)
            assert (topic, msgpack.unpackb(body)["seq"]) == (b"prediction/cam/", seq)
    finally:
        done.set()


def test_a_stall_is_not_the_streams_silence(rig, raw, status):
    rig.start(MODEL, "--idle", "1")
    sender = raw(zmq.PUSH, rig.daemon.ingest)

    def send_to_all():
        for i in range(300):
            sender.send(frame(f"cam{i}"))

    # On a busy machine the streams may really be idle before the stall begins. Then it tries again.
    def stall_while_all_are_open():
        wait_until(lambda: status()["streams"] == 0)
        began, before = time.monotonic(), status()
        send_to_all()
        wait_until(lambda: status()["frames"] == before["frames"] + 300)
        rig.process.send_signal(signal.SIGSTOP)
        if time.monotonic() - began < 0.5:
            return before
        rig.process.send_signal(signal.SIGCONT)

    before = wait_until(stall_while_all_are_open)
    send_to_all()
    time.sleep(1.5)
    rig.process.send_signal(signal.SIGCONT)
    wait_until(lambda: status()["frames"] == before["frames"] + 600)
    assert status()["opened"] == before["opened"] + 300
    wait_until(lambda: status()["streams"] == 0)


def take_turns(status, sends):
    before = status()
    for count, send in enumerate(sends, before["frames"] + before["rejected"] + 1):
        send()
        wait_until(lambda: (now := status())["frames"] + now["rejected"] == count)


def test_two_producers_are_reported(rig, raw, status):
    rig.start()
    one, other = raw(zmq.PUSH, rig.daemon.ingest), raw(zmq.PUSH, rig.daemon.ingest)
    # A successor, a tell, and workers that share one counter are no rivals.
    tell = msgpack.packb({"stream": "a", "tell": {"done": "a"}})
    take_turns(status, [lambda: one.send(frame("a")), lambda: other.send(frame("a")),
                        lambda: one.send(tell) or other.send(frame("a"))])
    take_turns(status, [lambda seq=seq: (one, other)[seq % 2].send(frame("b", seq=seq))
                        for seq in range(4)])
    assert "two producers" not in rig.log
    take_turns(status, [lambda: one.send(frame("a"))])
    assert "'a': two producers" in rig.log and status()["warnings"][0]["stream"] == "a"

    errors = []
    with gepd.Sender("c", rig.daemon, on_error=errors.append) as first, \
            gepd.Sender("c", rig.daemon, on_error=errors.append) as second:
        for sender in first, second, first, second:
            sender.send(A)
    assert "two_producers" in [error.code for error in errors]


def test_stalled_subscribers_share_a_budget(rig, raw, status):
    labels = " ".join(f"l{k}" for k in range(200))
    rig.start(f"%labels {labels}\n%horizon 0\nS -> 'l0'", "--queue-memory", "4", "--beam", "1")
    stalled = [raw(zmq.SUB, rig.daemon.publish, subscribe=b"", rcvhwm=1) for _ in range(3)]
    healthy = raw(zmq.SUB, rig.daemon.publish, subscribe=b"", rcvhwm=0)
    for subscriber in *stalled, healthy:
        subscriber.recv_multipart()
    sender = raw(zmq.PUSH, rig.daemon.ingest)
    for seq in range(2500):
        sender.send(frame("cam", seq=seq, probs=[1] + [0] * 199))
        assert msgpack.unpackb(next_prediction(healthy)[1])["seq"] == seq
    assert status()["evicted"] == 3 and "stalled subscriber" in rig.log


def test_aio_latest_lets_other_tasks_run(rig, status):
    daemon = rig.start()

    async def scenario(sender):
        turns = 0

        async def count():
            nonlocal turns
            while True:
                await asyncio.sleep(0)
                turns += 1

        async with gepd.aio.Subscriber("cam", daemon, stale_after=30) as subscriber:
            await subscriber.receive()
            assert all(sender.send(A) for _ in range(5000)) and sender.flush(30)
            counter = asyncio.create_task(count())
            assert (await subscriber.latest()).frame > 4000 and turns >= 10
            counter.cancel()

    with gepd.Sender("cam", daemon, queue=0, max_age=None) as sender:
        asyncio.run(scenario(sender))


def test_endpoints_and_names_are_taken_whole(rig, spawn):
    with pytest.raises(ValueError, match="65535"):
        gepd.Daemon(ingest="tcp://127.0.0.1:71147")
    with gepd.Control(rig.daemon) as control:
        assert control._line.socket.get(zmq.TCP_KEEPALIVE_IDLE) == 30
        names = ["k" * 100 + end for end in "12"]
        (rig.folder / "m.gep").write_text(MODEL)
        (rig.folder / "ini").write_text("".join(f"[model {n}]\nfile = m.gep\n" for n in names))
        spawn("gepd", "--config", rig.folder / "ini", *rig.flags)
        assert [model["name"] for model in control.request("models")["models"]] == names


class Keys:
    def __init__(self, rig):
        self.rig = rig
        self.public = {name: subprocess.check_output(["gep", "keygen", rig.folder / name],
                                                     text=True).strip()
                       for name in ("server", "admin", "robot")}
        self.write("")
        rig.start(MODEL, "--secret-key", rig.folder / "server.key", "--allow", rig.folder / "allow")

    def write(self, rights):
        (self.rig.folder / "allow").write_text(
            f"{self.public['admin']} send subscribe control\n"
            + (rights and f"{self.public['robot']} {rights}\n"))

    def grant(self, rights):
        self.write(rights)
        subprocess.run(["gepd", "--reload", str(self.rig.process.pid)], check=True)

    def daemon(self, name):
        return dataclasses.replace(self.rig.daemon, server_key=self.public["server"],
                                   key=self.rig.folder / f"{name}.key")


def is_healthy(address):
    try:
        return urllib.request.urlopen(address + "healthz").status == 200
    except urllib.error.HTTPError:
        return False


def test_keys_take_effect_at_a_reload(rig, monitor):
    keys = Keys(rig)
    robot, admin = keys.daemon("robot"), keys.daemon("admin")
    address = monitor(*rig.flags, "--server-key", robot.server_key, "--key", robot.key)
    with gepd.Sender("cam", robot, max_age=0.3) as sender, \
            gepd.Subscriber("cam", robot, stale_after=60) as subscriber, \
            gepd.Control(robot, timeout=0.3) as control, gepd.Control(admin) as judge, \
            gepd.Subscriber("none", admin, stale_after=60) as bystander:

        def is_served():
            try:
                return control.status()
            except gepd.StaleDaemon:
                return False

        assert not is_served() and not is_healthy(address)
        keys.grant("send subscribe control")
        wait_until(lambda: sender.send(A) and subscriber.latest(0.1))
        wait_until(lambda: is_served() and is_healthy(address))

        keys.grant("")
        frames, connections = judge.status().frames, bystander._line.serial
        wait_until(lambda: not is_healthy(address))
        while subscriber.receive(0):
            pass
        sender.send(A)
        assert not is_served() and subscriber.receive(1.2) is None
        assert judge.status().frames == frames
        while bystander.receive(0):
            pass
        assert bystander._line.up and bystander._line.serial == max(connections, 1)
        sender.close(0)


def test_a_key_that_only_sends_draws_no_warning(rig, caplog):
    keys = Keys(rig)
    keys.grant("send")
    robot = keys.daemon("robot")
    with gepd.Sender("cam", robot) as sender:
        sender.send(A)
    subprocess.run(["gep", "send", "-", "--fast", *rig.flags, "--server-key", robot.server_key,
                    "--key", robot.key], input="1,0,0\n", text=True, check=True)
    with gepd.Control(keys.daemon("admin")) as control:
        wait_until(lambda: control.status().frames == 2)
    assert "warning" not in rig.log and not caplog.text
