"""gep-ros between a real daemon and a Fast DDS peer. Run it under tests/system/isolated.sh."""
import hashlib
import json
import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, wait_until
from ros import Peer

import gepd

SALADS = Path(os.environ.get("GEP_DATA", ROOT.parent / "shared/data"), "salads-mid")
MODEL = "%labels a b c\n%fps 10\nS -> 'a' 'b' 'c'"
OK, WARN, ERROR = range(3)
DISCOVERY_GROUP = "239.255.0.1"
BEGINNING = 1_800_000_000_123_456_789  # nanoseconds; a double cannot hold them


class Node:
    def __init__(self, rig, spawn, *arguments, **environment):
        self.path = rig.folder / f"node-{time.monotonic_ns()}"
        # By default a busy machine would make it drop frames.
        if "--max-age" not in arguments:
            arguments = ("--max-age", 60, *arguments)
        with self.path.open("w") as log:
            self.process = spawn("gep-ros", *rig.flags, *arguments, stderr=log, env={
                **os.environ, "ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "jazzy", **environment})

    @property
    def log(self):
        return self.path.read_text()

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(10) == 0, self.log


@pytest.fixture(autouse=True)
def isolated():
    if not os.environ.get("GEP_ISOLATED") or not shutil.which("dds-peer"):
        pytest.exit("skipped: it needs Cyclone DDS, Fast DDS and a namespace", returncode=77)
    assert subprocess.check_output(["ip", "-o", "link", "show", "up"]).count(b"\n") == 1


@pytest.fixture
def node(rig, spawn):
    return lambda *arguments, **environment: Node(rig, spawn, *arguments, **environment)


@pytest.fixture
def peer():
    peers = []
    yield lambda **options: peers.append(Peer(**options)) or peers[-1]
    for one in peers:
        if one.process.returncode is None:
            one.close()


def header(frame, fps=10):
    return (*divmod(BEGINNING + round(frame * 1e9 / fps), 10 ** 9), f"camera/{frame}")


def exchange(p, head, results):
    p.send("probs", (head, results))
    current, following, prediction = p.take("current"), p.take("next"), p.take("prediction")
    assert current[0] == following[0] == head
    return current[1], following[1], prediction


def event(p, kind):
    return next(e for e in iter(lambda: p.take("event"), None) if e["type"] == kind)


@pytest.mark.parametrize("qos, source", [("default", "salads"), ("sensor", "salads"),
                                         ("default", "simulated")])
def test_a_video_gets_what_gep_parse_gives(rig, node, peer, qos, source):
    model, video = SALADS / "starter.gep", SALADS / "probs/rgb-05-1.npy"
    if source == "simulated":
        from videos import names, probs
        model, video = rig.folder / "tea.gep", rig.folder / "tea.npy"
        model.write_text(f"%labels {' '.join(names)}\n%background idle\n%fps 15\n"
                         "S -> 'take_cup' { 'pour_water' 'add_teabag' } 'stir'")
        np.save(video, probs[0])
    elif not SALADS.exists():
        pytest.skip(f"the public data sets are not in {SALADS.parent}")
    expected = [json.loads(line) for line in subprocess.check_output(
        ["gep", "parse", "--online", "--model", model, video]).splitlines()]
    with gepd.Control(rig.start(model)) as control:
        labels = control.labels()
    running, p = node(), peer(qos=qos)
    p.await_node()
    rows = np.load(video).tolist()
    assert len(rows) == len(expected)
    for frame, (row, right) in enumerate(zip(rows, expected)):
        current, following, whole = exchange(p, header(frame, right["fps"]), list(zip(labels, row)))
        assert dict(current) == dict(zip(labels, right["current"]["probs"]))
        assert dict(following) == dict(zip(labels, right["next"]["probs"]))
        assert current[0][0] == right["current"]["label"]
        assert right["next"]["label"] in (None, following[0][0])
        assert {**whole, **{key: right[key] for key in ("stream", "epoch", "seq", "time")}} == right
    running.stop()
    events = [p.take("event")]
    while events[-1].get("reason") != "end":
        events.append(p.take("event"))
    assert [(e["label"], e["start"], e["end"]) for e in events if e["type"] == "segment"] == [
        (s.label, s.start, s.end) for s in gepd.Model.load(model).parse(video).segments]


def test_partial_lists_tells_and_a_bag_that_loops(rig, node, peer):
    rig.start(MODEL)
    running, p = node(), peer()
    p.await_node()
    stream = gepd.Model(MODEL).stream()
    for frame in range(60):
        # `a` by name, and then `c` by number. The others share what is left.
        said, row = ("a", [0.9, 0.05, 0.05]) if frame < 30 else ("2", [0.05, 0.05, 0.9])
        current = exchange(p, header(frame), [(said, 0.9), ("cat\x1b", 0.1), ("3", 0)])[0]
        assert dict(current) == pytest.approx(dict(zip("abc", stream.push(row).current.probs)),
                                              abs=1e-4)
    assert running.log.count("has no class") == 1 and "\x1b" not in running.log
    assert [event(p, "mistake")[key] for key in ("label", "other")] == ["b", "b"]  # missing, order
    p.send("tell", "done b")
    p.send("tell", '{"done": "b"}')
    assert event(p, "mistake")["withdrawn"] and "is no tell" in running.log
    p.send("tell", '{"done": "z"}')
    assert "refused" in p.await_level("/gepd", "input", WARN)
    assert exchange(p, header(0), [("a", 1)])[2]["frame"] == 0
    assert event(p, "episode")["end"] == 60
    assert [exchange(p, (0, 0, ""), [("a", 1)])[2]["frame"] for _ in range(3)] == [0, 1, 2]
    running.stop()


def test_no_results_and_sigmoids_leave_the_rest_to_the_background(rig, node, peer):
    rig.start("%labels idle a b\n%background idle\n%fps 10\nS -> 'a' 'b'")
    node()
    p = peer()
    p.await_node()
    frames = [[], [("b", 0.1), ("a", 0.2)], [("b", 0.7), ("a", 0.9)], []]
    assert [exchange(p, header(i), results)[2]["raw"] for i, results in enumerate(frames)] == [
        "idle", "idle", "a", "idle"]


@pytest.mark.parametrize("flags, frames", [((), [0, 30, 80]), (("--hold",), [0, 3, 30, 80])])
def test_changes_of_state_hold_until_the_next(rig, node, peer, flags, frames):
    rig.start(MODEL)
    node(*flags)
    p = peer()
    p.await_node()
    assert [exchange(p, header(frame), [("abc"[frame // 30], 1)])[2]["frame"]
            for frame in frames] == frames


@pytest.mark.parametrize("labels", ["c b a", "a c b", "x a b c"])
def test_an_open_stream_keeps_its_labels_through_a_reload(rig, node, peer, labels):
    changed = MODEL.replace("a b c", labels)
    control = gepd.Control(rig.start(MODEL), timeout=60)
    running, p = node("--max-age", 60), peer()
    p.await_node()
    scores = {"a": 0.1, "b": 0.7, "c": 0.2}

    def check(model, frames):
        stream = model.stream()
        for frame in frames:
            right = stream.push([scores.get(label, 0) for label in model.labels]).current
            current = exchange(p, header(frame), list(scores.items()))[0]
            assert dict(current) == pytest.approx(dict(zip(model.labels, right.probs)), abs=1e-4)
            yield

    before = check(gepd.Model(MODEL), range(100, 110))
    next(before)
    (rig.folder / "m.gep").write_text(changed)
    control.request("reload")
    for _ in range(3):
        p.await_level("/gepd", "daemon", OK)
        next(before)
    # A stamp that jumps back begins a new stream, which has the new model.
    list(check(gepd.Model(changed), range(5)))
    running.stop()
    control.close()


def test_localhost_only_is_found_by_multicast_on_loopback(rig, node):
    subprocess.run(["ip", "link", "set", "lo", "multicast", "on"], check=True)
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((DISCOVERY_GROUP, 7400))
            listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                                socket.inet_aton(DISCOVERY_GROUP) + socket.inet_aton("127.0.0.1"))
            listener.settimeout(20)
            running = node(ROS_DISTRO="humble")
            assert listener.recv(65536).startswith(b"RTPS")
            wait_until(lambda: "is ready" in running.log)
            running.stop()
    finally:
        subprocess.run(["ip", "link", "set", "lo", "multicast", "off"], check=True)


@pytest.mark.parametrize("where", ["inline", "file"])
@pytest.mark.parametrize("environment", [
    {}, {"ROS_LOCALHOST_ONLY": "", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"},
    {"ROS_LOCALHOST_ONLY": "", "ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}])
def test_the_users_own_interface_wins(rig, node, where, environment):
    uri = ('<CycloneDDS><Domain><General><Interfaces><NetworkInterface name="lo"/></Interfaces>'
           "</General></Domain></CycloneDDS>")
    if where == "file":
        (rig.folder / "dds.xml").write_text(uri)
        uri = f"file://{rig.folder}/dds.xml"
    running = node(CYCLONEDDS_URI=uri, **environment)
    wait_until(lambda: "is ready" in running.log or running.process.poll() is not None)
    assert "CYCLONEDDS_URI names" in running.log
    running.stop()


def test_an_interface_in_a_comment_does_not_count(rig, node):
    (rig.folder / "dds.xml").write_text(
        '<CycloneDDS><Domain><!-- <NetworkInterface name="eth0"/> --></Domain></CycloneDDS>')
    running = node(CYCLONEDDS_URI=str(rig.folder / "dds.xml"))
    wait_until(lambda: "is ready" in running.log)
    assert "CYCLONEDDS_URI" not in running.log
    running.stop()


def forget_the_second_step(p):
    """Returns the events up to the mistake."""
    p.await_node()
    for frame in range(80):
        exchange(p, header(frame), [("a" if frame < 40 else "c", 0.98)])
    events = [p.take("event")]
    while events[-1].get("kind") != "missing":
        events.append(p.take("event"))
    return events


def test_events_name_steps_and_have_no_checklists_unless_asked(rig, node, peer):
    rig.start(MODEL)
    running, p = node(), peer()
    events = forget_the_second_step(p)
    forgotten = events[-1]["step"]
    running.stop()
    while events[-1]["type"] != "episode":
        events.append(p.take("event"))
    assert "plan" not in [e["type"] for e in events]
    steps = {step["id"]: step for step in events[-1]["steps"]}
    assert steps[forgotten]["text"] == "b"
    assert steps[forgotten]["done"] < 0.5


def test_a_step_of_the_checklist_is_told_by_its_id(rig, node, peer):
    rig.start(MODEL)
    running, p = node("--checklist"), peer()
    forgotten = forget_the_second_step(p)[-1]["step"]
    assert {step["id"]: step["text"] for step in event(p, "plan")["steps"]}[forgotten] == "b"
    p.send("tell", json.dumps({"done": forgotten}))
    while (mistake := event(p, "mistake"))["step"] != forgotten:
        pass
    assert mistake["withdrawn"]
    running.stop()


def test_a_recording_of_the_traffic_teaches_a_model(rig, spawn, node, peer, tmp_path):
    """As docs/robot.md has it, and with CURVE keys."""
    key = {name: subprocess.check_output(["gep", "keygen", tmp_path / name], text=True).strip()
           for name in ("server", "robot")}
    (tmp_path / "allowed").write_text(f"{key['robot']} send subscribe control\n")
    rig.start(MODEL, "--secret-key", tmp_path / "server.key", "--allow", tmp_path / "allowed")
    keys = "--server-key", tmp_path / "server.pub", "--key", tmp_path / "robot.key"
    running, p = node(*keys), peer()
    p.await_node()
    for name in "probs", "truth":
        (tmp_path / name).mkdir()
    truth = ["a"] * 20 + ["b"] * 40 + ["c"] * 30
    (tmp_path / "truth/take1.txt").write_text("\n".join(truth))
    (tmp_path / "labels").write_text("a\nb\nc")
    recording = tmp_path / "probs/take1.jsonl"
    recorder = spawn("gep", "record", recording, *rig.flags, *keys, stderr=subprocess.PIPE)
    assert "recording" in recorder.stderr.readline()
    for frame, label in enumerate(truth):
        exchange(p, header(frame), [(label, 0.8)])
    wait_until(lambda: recording.read_text().count("\n") > len(truth))
    recorder.send_signal(signal.SIGINT)
    assert recorder.wait(10) == 0
    running.stop()
    learned = subprocess.check_output(
        ["gep", "learn", "--fps", "10", "--labels", "labels", "--truth", "truth", "--probs",
         "probs"], cwd=tmp_path, text=True)
    assert "%duration b 4 " in learned
    assert [(s.label, s.end) for s in gepd.Model(learned).parse(recording).segments] == [
        ("a", 20), ("b", 60), ("c", 90)]


def type_hash(name, types):
    """REP 2011. A field is (name, type id[, nested type[, capacity[, string capacity]]])."""
    def field(name, kind, nested="", capacity=0, longest=0):
        return {"name": name, "type": {"type_id": kind, "capacity": capacity,
                                       "string_capacity": longest, "nested_type_name": nested}}

    def used(name):
        return {name}.union(*(used(f[2]) for f in types[name] if f[2:] and f[2]))

    def described(name):
        return {"type_name": name, "fields": [field(*f) for f in types[name]]}

    whole = {"type_description": described(name),
             "referenced_type_descriptions": list(map(described, sorted(used(name) - {name})))}
    return f"typehash=RIHS01_{hashlib.sha256(json.dumps(whole).encode()).hexdigest()};"


NESTED, UINT8, INT32, UINT32, DOUBLE, BYTE, TEXT, SHORT_TEXT, ARRAY, LIST = (
    1, 3, 6, 7, 11, 16, 17, 21, 48, 144)
STAMPED = ("header", NESTED, "std_msgs/msg/Header")
GID = "rmw_dds_common/msg/Gid"
TYPES = {
    "builtin_interfaces/msg/Time": [("sec", INT32), ("nanosec", UINT32)],
    "std_msgs/msg/Header": [("stamp", NESTED, "builtin_interfaces/msg/Time"), ("frame_id", TEXT)],
    "std_msgs/msg/String": [("data", TEXT)],
    "vision_msgs/msg/ObjectHypothesis": [("class_id", TEXT), ("score", DOUBLE)],
    "vision_msgs/msg/Classification": [
        STAMPED, ("results", LIST + NESTED, "vision_msgs/msg/ObjectHypothesis")],
    "diagnostic_msgs/msg/KeyValue": [("key", TEXT), ("value", TEXT)],
    "diagnostic_msgs/msg/DiagnosticStatus": [
        ("level", BYTE), ("name", TEXT), ("message", TEXT), ("hardware_id", TEXT),
        ("values", LIST + NESTED, "diagnostic_msgs/msg/KeyValue")],
    "diagnostic_msgs/msg/DiagnosticArray": [
        STAMPED, ("status", LIST + NESTED, "diagnostic_msgs/msg/DiagnosticStatus")],
    GID: [("data", ARRAY + UINT8, "", 16)],
    "rmw_dds_common/msg/NodeEntitiesInfo": [
        ("node_namespace", SHORT_TEXT, "", 0, 256), ("node_name", SHORT_TEXT, "", 0, 256),
        ("reader_gid_seq", LIST + NESTED, GID), ("writer_gid_seq", LIST + NESTED, GID)],
    "rmw_dds_common/msg/ParticipantEntitiesInfo": [
        ("gid", NESTED, GID),
        ("node_entities_info_seq", LIST + NESTED, "rmw_dds_common/msg/NodeEntitiesInfo")]}


@pytest.mark.parametrize("distribution, size", [("humble", 24), ("jazzy", 16), ("", 0), ("zz", 0)])
def test_discovery_info(rig, node, peer, distribution, size):
    running = node("--ros-args", "-r", "__ns:=/kitchen", ROS_DISTRO=distribution)
    wait_until(lambda: "ready" in running.log)
    p = peer(node="/kitchen/gepd", probs="/kitchen/probs")
    assert "heartbeat" in p.await_level("/kitchen/gepd", "daemon", ERROR)
    seen = {topic: (guid, user) for topic, guid, user in (s.split(" ") for s in p.lines["seen"])}
    assert ("ros_discovery_info" in seen) == bool(size)
    for _, _, topic, kind in p.topics.values():
        if topic.startswith("rt/") or size == 16:
            assert seen[topic][1] == type_hash(kind.replace("::dds_", "").replace("::", "/")[:-1],
                                               TYPES)
    if size:
        gid = f"{size}s"
        own, nodes = p.take("discovery", (gid, [(str, str, [gid], [gid])]))
        gids = [bytes.fromhex(seen[topic][0]).ljust(size, b"\0")
                for _, _, topic, _ in p.topics.values()]
        assert nodes == [("/kitchen", "gepd", gids[:2], gids[2:7])] and own[:12] == gids[0][:12]


def answered(p, first):
    """Sends frames until one is answered, and returns the number of the next."""
    for frame in range(first, first + 100):
        p.send("probs", (header(frame), [("a", 1)]))
        if p.wait(lambda: p.queue("current"), 0.1):
            assert p.take("current")[0] >= header(first)
            return frame + 1
    raise AssertionError("the node did not resume")


def test_it_resumes_and_publishes_nothing_old(rig, node, peer):
    rig.start(MODEL)
    running, p = node("--max-age", 0.3), peer()
    p.await_node()
    frame = answered(p, 0)
    p.await_level("/gepd", "input", OK)
    for stalled in rig.process, running.process, None:
        p.queue("current").clear()
        stalled.send_signal(signal.SIGSTOP) if stalled else rig.kill()
        time.sleep(0.1)
        for frame in range(frame, frame + 5):
            p.send("probs", (header(frame), [("a", 1)]))
        if stalled:
            time.sleep(0.7)
            stalled.send_signal(signal.SIGCONT)
        else:
            p.await_level("/gepd", "daemon", ERROR)
            p.await_level("/gepd", "input", WARN)
            rig.start("%labels c b a\n%fps 10\nS -> 'a' 'b' 'c'")
            p.await_level("/gepd", "daemon", OK)
        assert not p.wait(lambda: p.queue("current"), 0.5)
        frame = answered(p, frame + 1)
        p.wait(lambda: False, 0.2)
    p.close()
    p = peer()
    p.await_node()
    assert exchange(p, header(frame), [("a", 1)])[0][0][0] == "a"
    running.stop()


def test_two_cameras_and_another_producer(rig, node, peer):
    daemon = rig.start(MODEL)
    nodes = [node("--ros-args", "-r", f"__node:={side}", "-r", "other:probs:=/wrong", "--remap",
                  f"{side}:probs:=/{side}/classes", "-p", "use_sim_time:=true", ROS_DOMAIN_ID="7")
             for side in ("left", "right")]
    nodes.append(node("--ros-args", "-r", "/gepd/next:=~/next", "--", "--stream", "zmq",
                      ROS_LOCALHOST_ONLY="", ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST"))
    nodes.append(node("--ros-args", "-r", "__node:=hidden", ROS_LOCALHOST_ONLY="",
                      ROS_AUTOMATIC_DISCOVERY_RANGE="OFF"))
    peers = {side: peer(node=f"/{side}", probs=f"/{side}/classes", domain=7)
             for side in ("left", "right")}
    listener = peer()
    for side, p in peers.items():
        p.await_node(f"/{side}")
        assert exchange(p, header(0), [("a", 1)])[2]["stream"] == side
    listener.await_node(without=["probs"])
    with gepd.Sender("zmq", daemon) as sender:
        sender.send([0, 1, 0], time=12.5)
    head, results = listener.take("current")
    assert head == (12, 500_000_000, "zmq")
    right = gepd.Model(MODEL).stream().push([0, 1, 0]).current
    assert dict(results) == dict(zip("abc", right.probs))
    assert {line.split()[0] for line in listener.lines["seen"]} == {
        topic for name, (_, _, topic, _) in listener.topics.items() if name != "probs"}
    for running in nodes:
        running.stop()


@pytest.mark.parametrize("arguments, environment, said", [
    (["--ros-args", "-r", "probs"], {}, "needs a value"),
    (["--ros-args", "-r", "probs:=/1st"], {}, "no ROS name"),
    (["--ros-args", "-r", "__ns:=kitchen"], {}, "__ns"),
    (["--ros-args", "--stream", "x"], {}, "end ROS's arguments"),
    (["--stream", "a/b"], {}, "cannot name a stream"),
    ([], {"ROS_DOMAIN_ID": "233"}, "ROS_DOMAIN_ID")])
def test_wrong_arguments(node, arguments, environment, said):
    running = node(*arguments, **environment)
    assert running.process.wait(10) == 2 and said in running.log
