"""A producer that sends only changes of state, through a real daemon."""

import json
import os
import subprocess

import msgpack
import pytest
import zmq
from conftest import wait_until

import gepd

MODEL = "%labels idle wet soap rub\n%fps 5\n%background idle\nTask -> 'wet' 'soap' 'rub'\n"
LOG = [(100, "idle"), (104, "wet"), (113, "soap"), (118, "rub"), (131, "idle")]
#: Five frames a second from the first time on. The last state holds for 3 s.
SPANS = [("idle", 0, 20), ("wet", 20, 65), ("soap", 65, 90), ("rub", 90, 155), ("idle", 155, 170)]
END = {"end": True}


def changes(**keys):
    return [{"time": time, "label": label, **keys} for time, label in LOG]


def send(daemon, messages):
    """Returns the status once all have been taken."""
    with zmq.Context.instance().socket(zmq.PUSH) as push, gepd.Control(daemon) as control:
        def taken():
            status = control.request("status")
            return status["frames"] + status["rejected"]

        frames = taken() + sum("end" not in message for message in messages)
        push.connect(daemon.ingest)
        for message in messages:
            push.send(msgpack.packb({"stream": "s", **message}))
        wait_until(lambda: taken() == frames)
        return control.request("status")


def final_segments(daemon):
    with gepd.Control(daemon) as control:
        wait_until(lambda: not control.request("segments", stream="s")["open"])
        return control.segments("s")


def spans(daemon):
    return [(s.label, s.start, s.end) for s in final_segments(daemon)]


@pytest.mark.parametrize("messages", [
    changes(), changes(hold=True), changes(fps=5),
    [{**m, "seq": i} for i, m in enumerate(changes())],
    [{"time": time, "label": None if label == "idle" else label} for time, label in LOG],
    [{"time": time, "probs": {label: 0.97}} for time, label in LOG],
    [{"time": time, "hold": True, "probs": [float(label == k) for k in MODEL.split()[1:5]]}
     for time, label in LOG],
    sorted(changes(hold=True) + [{"time": 113.3 + i / 3, "label": "soap", "hold": True}
                                 for i in range(12)], key=lambda m: m["time"])])
def test_each_change_holds_until_the_next(rig, messages):
    daemon = rig.start(MODEL)
    assert send(daemon, messages + [END])["missed"] == 0
    found = final_segments(daemon)
    assert [(s.label, s.start, s.end) for s in found] == SPANS
    assert [s.start_time for s in found] == pytest.approx([time for time, _ in LOG])
    assert "send every frame" not in rig.log


def test_the_last_state_holds_until_the_time_of_the_end(rig):
    daemon = rig.start(MODEL)
    send(daemon, changes()[:-1] + [{"end": True, "time": 131}])
    assert spans(daemon) == SPANS[:-1]


@pytest.mark.parametrize("messages, missed", [
    ([{"time": 99.8, "label": "idle"}] + changes(), 31 * 5 - 4), (changes(hold=False), 31 * 5 - 4),
    ([{"time": time, "label": "wet"} for time, _ in LOG], 31 * 5 - 4),
    ([{**m, "seq": 5 * m["time"]} for m in changes()], 31 * 5 - 4),
    ([{"time": time, "probs": [float(label == k) for k in MODEL.split()[1:5]]}
      for time, label in LOG], 31 * 5 - 4)])
def test_other_gaps_are_lost_frames(rig, messages, missed):
    daemon = rig.start(MODEL)
    assert send(daemon, [{**m, "fps": 5} for m in messages] + [END])["missed"] == missed
    assert spans(daemon)[-1][2] == len(messages)


def test_a_log_that_does_not_begin_as_one_is_warned_of(rig):
    send(rig.start(MODEL), [{"time": 99.8, "label": "idle"}] + changes() + [END])
    wait_until(lambda: "hold: true" in rig.log)
    assert rig.log.count("send every frame") == 1


def test_a_very_long_state_costs_a_bounded_number_of_frames(rig):
    daemon = rig.start(MODEL)
    status = send(daemon, [{"time": 0, "label": "wet"}, {"time": 1e6, "label": "soap"},
                           {"label": "rub", "hold": True}])
    assert gepd.Control(daemon).latest("s").frame == 4097
    assert status["missed"] == 5e6 - 4097
    assert status["rejections"]["bad_message"] == 1


def test_a_state_holds_through_a_restart(rig):
    flags = "--state", rig.folder / "state"
    send(rig.start(MODEL, *flags), changes()[:3])
    rig.stop()
    daemon = rig.start(MODEL, *flags)
    send(daemon, changes()[3:] + [END])
    assert spans(daemon) == SPANS


def test_a_sender_may_say_that_its_frames_hold(rig):
    daemon = rig.start(MODEL)
    with gepd.Sender("s", daemon, hold=True, max_age=None) as sender:
        for time, label in [(100, None), (100.4, None), *LOG[1:]]:
            sender.send(label, time=time)
        assert sender.flush(60)
    assert spans(daemon) == SPANS


def parse(tmp_path, rows):
    (tmp_path / "m.gep").write_text(MODEL)
    (tmp_path / "f.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    card = subprocess.check_output([os.environ["GEP_BIN"] + "/gep", "parse", "--json", "--model",
                                    tmp_path / "m.gep", tmp_path / "f.jsonl"])
    return ([(s["label"], s["start"], s["end"]) for s in json.loads(card)["segments"]],
            [(s.label, s.start, s.end) for s in gepd.Model(MODEL).parse(
                tmp_path / "f.jsonl").segments])


def test_a_file_of_the_messages_gives_the_same(tmp_path):
    assert parse(tmp_path, changes(stream="s")) == (SPANS, SPANS)


def test_a_slow_classifiers_file_is_no_log_though_it_begins_with_a_change(tmp_path):
    said = ["idle"] + ["wet"] * 9 + ["soap"] * 9
    by_gep, by_python = parse(tmp_path, [{"time": 3 * i, "label": s} for i, s in enumerate(said)])
    assert by_gep[-1][2] == by_python[-1][2] == len(said)
