"""gepd.learn and gepd.Model, against the programs."""
import dataclasses
import gc
import json
import os
import pickle
import re
import signal
import subprocess
import threading
import time
from xml.etree import ElementTree

import numpy as np
import pytest

import gepd
from conftest import RELEASE_BIN, ROOT
from videos import names, probs, truth

SETTINGS = dict(labels=names, fps=15, background="idle")


def gep(*words):
    return subprocess.check_output([RELEASE_BIN / "gep", *map(str, words)], text=True)


@pytest.fixture(scope="module")
def model():
    return gepd.learn(truth, probs, **SETTINGS)


@pytest.fixture
def files(tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    os.mkdir("t")
    os.mkdir("p")
    (tmp_path / "labels.txt").write_text("\n".join(names))
    for i, (labels, scores) in enumerate(zip(truth, probs), 1):
        (tmp_path / f"t/{i}.txt").write_text("\n".join(labels))
        np.save(f"p/{i}.npy", scores)
    model.save("m.gep")


class Tensor:
    """As much of torch's interface as is used; one that needs a gradient has no numpy()."""

    def __iter__(self):
        return iter(self.tolist())

    def __init__(self, values, steps=("detach", "cpu", "float", "numpy")):
        self.tolist = values.tolist
        setattr(self, steps[0], lambda: Tensor(values, steps[1:]) if steps[1:] else values)


def test_the_model_is_that_of_gep_learn(model, files, tmp_path):
    text = gep("learn", "--truth", "t", "--probs", "p", "--labels", "labels.txt", "--fps", 15,
               "--background", "idle")
    assert "%readout" in text and (tmp_path / "m.gep").read_text() == text
    ids = [np.array([names.index(label) for label in video]) for video in truth]
    assert gepd.learn(ids, [p.tolist() for p in probs], **SETTINGS).text == text
    assert gepd.learn(map(Tensor, ids), map(Tensor, probs), **SETTINGS).text == text
    by_name = {str(i): np.asfortranarray(p, "d")[None] for i, p in enumerate(probs, 1)}
    assert gepd.learn("t", by_name, **{**SETTINGS, "labels": tmp_path / "labels.txt"}).text == text


def test_flags_and_a_grammar(files, tmp_path):
    rules = "%labels " + " ".join(names) + "\nS -> 'take_cup' {'pour_water' 'add_teabag'} 'stir'\n"
    (tmp_path / "g.gep").write_text(rules)
    assert gepd.learn(truth, grammar=gepd.Model(rules), next_weight=0.5, **SETTINGS).text == gep(
        "learn", "--truth", "t", "--grammar", "g.gep", "--fps", 15, "--background", "idle",
        "--next-weight", 0.5)


def as_on_the_wire(message):
    body = dataclasses.asdict(message)
    body["next"]["in"] = body["next"].pop("seconds")
    for span in body["parse"]["segments"]:
        if span["expected"]:
            del span["expected"]
    return body


def test_every_prediction_is_that_of_gep_parse(model, files):
    printed = gep("parse", "--model", "m.gep", "--online", "--json", "p/1.npy").splitlines()
    stream, events = model.stream("1"), []
    assert len(printed) == len(probs[0])
    for row, line in zip(probs[0], printed):
        assert as_on_the_wire(stream.push(row)) == json.loads(line)
        events += stream.events
    events += stream.close()
    parse = model.parse(probs[0])
    assert [dataclasses.replace(e, stream="") for e in events
            if isinstance(e, gepd.Segment)] == parse.segments
    assert [s.label for s in parse.segments] == [*dict.fromkeys(truth[0]), "idle"]
    assert parse.episodes[-1].reason == "end"
    for whole in parse, model.parse("p/1.npy"):
        for i, p in enumerate(map(json.loads, printed)):
            ahead = [run["label"] for run in p["future"] for _ in range(run["frames"])]
            assert [names[k] for k in whole.future[i]] == ahead
            assert (names[whole.raw[i]], whole.current[i]) == (p["raw"], p["current"]["id"])
            assert whole.current_probs[i].tolist() == p["current"]["probs"]
            assert whole.next_probs[i].tolist() == p["next"]["probs"]
            assert whole.soon[i].tolist() == p["next"]["soon"]
            assert (whole.end[i], whole.fit[i]) == (p["next"]["end"], p["fit"])
            if p["next"]["label"]:
                assert (whole.next[i], whole.next_in[i], whole.when[i].tolist()) == (
                    p["next"]["id"], p["next"]["in"], p["next"]["when"])


def test_the_scores_are_those_of_gep_eval(model, files, tmp_path):
    (tmp_path / "test.txt").write_text("1\n2\n")
    flags = "eval", "--model", "m.gep", "--truth", "t", "--probs", "p", "--list", "test.txt"
    scores = json.loads(gep(*flags, "--json"))
    assert model.evaluate(truth[:2], probs[:2], train=(truth[2:], probs[2:])).scores == scores
    assert model.evaluate("t", "p", videos=["1", "2"]).table == gep(*flags)


def test_the_dataclasses_have_every_key_of_the_protocol(rig, model, files):
    import msgpack
    import zmq
    daemon, seen = rig.start(ROOT / "clients/examples/kitchen.gep"), set()
    with zmq.Context() as context, context.socket(zmq.SUB) as sub, gepd.Control(daemon) as control:
        sub.rcvtimeo = 10000
        for topic in b"prediction/", b"segment/", b"episode/", b"plan/", b"mistake/", b"status/":
            sub.subscribe(topic)
        sub.connect(daemon.publish)
        sub.recv_multipart()
        labels = control.labels()
        with gepd.Sender("cam", daemon) as sender:
            for step in ["take_bread"] * 30 + ["spread_butter"] * 40:
                sender.send(np.eye(len(labels))[labels.index(step)])
        while len(seen) < 6:
            topic, packed = sub.recv_multipart()
            message = gepd.messages.decode(topic, packed)
            assert set(msgpack.unpackb(packed)) <= set(vars(message)), topic
            seen.add(type(message))


@pytest.mark.parametrize("call, kind, said", [
    (lambda m: m.stream().push([0.5, 0.5]), gepd.LibraryError, "length 2"),
    (lambda m: m.parse(probs[0].T), gepd.LibraryError, "frame 0"),
    (lambda m: m.parse(probs[0][0]), ValueError, "frames by labels"),
    (lambda m: m.parse([]), ValueError, "no frames"),
    (lambda m: m.parse("absent.npy"), gepd.LibraryError, "absent.npy"),
    (lambda m: m.evaluate([["stri"]]), gepd.LibraryError, "stir"),
    (lambda m: m.stream().tell(done="nothing"), gepd.LibraryError, "nothing"),
    (lambda m: gepd.Model("S -> "), gepd.LibraryError, "the model"),
    (lambda m: gepd.Model(m.text, horizn=2), gepd.LibraryError, "horizn"),
    (lambda m: gepd.learn(truth[0], **SETTINGS), ValueError, "list of videos"),
    (lambda m: gepd.learn([[0.5]], **SETTINGS), ValueError, "whole numbers"),
    (lambda m: gepd.learn([[9]], **SETTINGS), gepd.LibraryError, "no label 9"),
    (lambda m: gepd.learn(truth, probs[1:], **SETTINGS), gepd.LibraryError, "7 of the 8"),
    (lambda m: gepd.learn(truth, labels=names), gepd.LibraryError, "fps"),
    (lambda m: pickle.dumps(m.stream()), TypeError, "pickle"),
])
def test_errors(model, call, kind, said):
    with pytest.raises(kind, match=said):
        call(model)


def test_objects_outlive_those_that_made_them(model):
    copy = pickle.loads(pickle.dumps(gepd.Model(model.text, horizon=1)))
    stream, future = copy.stream(), copy.parse(probs[0]).future
    expected = future.copy()
    del copy
    gc.collect()
    gepd.Model(model.text, horizon=1).parse(probs[1])
    assert sum(run.frames for run in stream.push(probs[0][0]).future) == 15
    assert (future == expected).all()


@pytest.mark.parametrize("work", [
    lambda m, **how: m.parse(np.tile(probs[0], (2000, 1)), **how),
    lambda m, **how: gepd.learn(truth * 60, probs * 60, **SETTINGS, **how),
    lambda m, **how: m.evaluate(truth * 150, probs * 150, **how)])
def test_ctrl_c_stops_a_long_call(model, work, monkeypatch):
    """The signal is sent from Python while the call runs, so the GIL was free. The work waits in
    its first report until it is told to stop, and must then go no further."""
    reports = []

    def waiting(report):
        def wait_for_the_stop(context, stage, done):
            reports.append((threading.get_ident(), done))
            while report(context, stage, done):
                time.sleep(0.01)
            return False

        return callback_type(wait_for_the_stop)

    callback_type = gepd.progress._Report
    monkeypatch.setattr(gepd.progress, "_Report", waiting)

    def interrupt(stage, done):
        os.kill(os.getpid(), signal.SIGINT)

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        work(model, progress=interrupt)
    assert len(dict(reports)) == len(reports), "a thread went on after it was told to stop"
    assert max(done for _, done in reports) < 1
    assert threading.active_count() == threads


def test_pictures_keep_labels_as_text(model):
    odd = [f"<b>{name}" for name in names]
    videos = [[odd[names.index(label)] for label in video] for video in truth]
    learned = gepd.learn(videos, labels=odd, fps=15, background=odd[0])
    page = learned.evaluate(videos, probs)._repr_html_()
    for markup in learned._repr_svg_(), learned.parse(probs[0])._repr_svg_(), f"<p>{page}</p>":
        assert "<b>stir" in "".join(ElementTree.fromstring(markup).itertext())


def test_the_examples_of_the_python_page(rig, tmp_path, monkeypatch, capsys):
    """The client's two examples get this test's daemon in place of the default one."""
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    learning, streaming, listing, sending, receiving = blocks
    scope = dict(truth=truth, probs=probs, names=names, camera=probs[0], classify=lambda row: row)
    exec(learning + streaming, scope)
    assert "Segment(" in capsys.readouterr().out
    exec(listing, scope)
    assert "#1', 'done'" in capsys.readouterr().out
    daemon = rig.start(tmp_path / "my.gep")
    subscriber, sender = gepd.Subscriber("kitchen", daemon), gepd.Sender
    subscriber.receive()
    monkeypatch.setattr(gepd, "Sender", lambda stream: sender(stream, daemon))
    monkeypatch.setattr(gepd, "Subscriber", lambda stream: subscriber)
    exec(sending, scope)
    rig.stop()
    with pytest.raises(gepd.StaleDaemon):
        exec(receiving, scope)
    assert "stir then" in capsys.readouterr().out


def constructed(value):
    """The same, made by each dataclass's own __init__."""
    if isinstance(value, list):
        return [constructed(one) for one in value]
    if not dataclasses.is_dataclass(value):
        return value
    return type(value)(*(constructed(getattr(value, f.name)) for f in dataclasses.fields(value)))


def test_a_prediction_is_like_one_that_was_constructed(model):
    stream = model.stream()
    pushed = [stream.push(row) for row in probs[0][:90]][-1]
    made = constructed(pushed)
    assert pushed.next.top
    assert pushed == made
    assert repr(pushed) == repr(made)
    assert vars(pushed) == vars(made)
    assert vars(pushed.next) == vars(made.next)
    assert dataclasses.asdict(pushed) == dataclasses.asdict(made)
    assert pickle.loads(pickle.dumps(pushed)) == made
    assert hash(pushed.future[0]) == hash(made.future[0])
    with pytest.raises(dataclasses.FrozenInstanceError):
        pushed.current.p = 0
