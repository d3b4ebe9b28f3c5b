"""Classifiers' output as it really comes: in files, in messages and in Python."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import gepd

GEP = os.environ["GEP_BIN"] + "/gep"
NAMES = ["idle", "wet", "soap", "rub", "dry"]
RULES = "%background idle\nTask -> 'wet' 'soap' 'rub' 'dry'\n"
MODEL = f"%labels {' '.join(NAMES)}\n%fps 5\n{RULES}"
SPANS = [("idle", 0, 15), ("wet", 15, 40), ("idle", 40, 55), ("soap", 55, 75), ("rub", 75, 100),
         ("dry", 100, 120), ("idle", 120, 135)]
SAID = [label for label, start, end in SPANS for _ in range(start, end)]
PROBS = np.eye(5)[[NAMES.index(label) for label in SAID]] * 0.875 + 0.025


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.gep").write_text(MODEL)
    Path("labels.txt").write_text("\n".join(NAMES))


def gep(*words):
    return subprocess.run([GEP, *words], capture_output=True, text=True, timeout=60)


def save(lines, name="f.txt"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("".join(f"{line}\n" for line in lines))
    return name


def row(values, mark=","):
    return mark.join(f"{value:.4g}" for value in values)


def parsed(path, *flags):
    done = gep("parse", "--json", "--model", "m.gep", path, *flags)
    assert done.returncode == 0, done.stderr
    return [(s["label"], s["start"], s["end"]) for s in json.loads(done.stdout)["segments"]]


def assert_near(found, spans=SPANS, frames=1):
    assert [span[0] for span in found] == [span[0] for span in spans]
    assert np.abs(np.array([s[1:] for s in found]) - [s[1:] for s in spans]).max() <= frames


def from_python(probs, **flags):
    return [(s["label"], s["start"], s["end"])
            for s in gepd.Model.load("m.gep").parse(probs, **flags).table()]


def ranking(probs):
    return sorted(zip(probs, NAMES), reverse=True)


FORMS = {
    **{f"nothing as {empty}": [empty if s == "idle" else json.dumps({s: 0.9}) for s in SAID]
       for empty in ('{"labels": [], "probs": []}', "[]", "{}", '{"label": null}', "null")},
    "nothing as empty cells": ["frame,wet,soap,rub,dry"] + [
        f"{i},,,," if s == "idle" else f"{i},{row(PROBS[i, 1:])}" for i, s in enumerate(SAID)],
    "sigmoids": ["dry,rub,soap,wet"] + [row(p[:0:-1]) for p in PROBS],
    "score and label": [f"{p:.3f} {name}" for frame in PROBS for p, name in ranking(frame)],
    "label and score": [f"{name}: {p:.3f}" for frame in PROBS for p, name in ranking(frame)[:3]],
    "a row for each label": ["frame,label,score"] + [
        f"{i},{name},{p:.3f}" for i, frame in enumerate(PROBS) for p, name in zip(frame, NAMES)],
    "top one": [f"0.90 {said}" for said in SAID],
    "log in seconds": ["time,state"] + [f"{start / 5:g},{label}" for label, start, _ in SPANS],
    "log in ms": ["time_ms;state"] + [f"{7000 + 200 * start};{label}" for label, start, _ in SPANS],
    "log of a clock": [f"9:15:{start // 5:02} {label}" for label, start, _ in SPANS],
    "ids": [f"{10 * i}\t{NAMES.index(said)}" for i, said in enumerate(SAID)],
    "ids under a header": ["frame,id"] + [f"{i},{NAMES.index(s)}" for i, s in enumerate(SAID)],
    "one person with two numbers": ["frame,track_id," + ",".join(NAMES)] + [
        f"{i},{i // 70},{row(p)}" for i, p in enumerate(PROBS)]}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_segments(form):
    assert_near(parsed(save(FORMS[form])))
    assert_near(from_python("f.txt"))


def test_a_damaged_first_row_of_a_log_is_refused():
    path = save(["time,state", "0,idle.", "3,wet", "8,soap", "15,rub"])
    assert "f.txt:3: the line above" in gep("parse", "--model", "m.gep", path).stderr


def test_sigmoids_with_no_names_must_be_declared():
    np.save("f.npy", PROBS[:, 1:])
    assert "--input sigmoids" in gep("parse", "--model", "m.gep", "f.npy").stderr
    assert_near(parsed("f.npy", "--input", "sigmoids"))
    assert "'idle'" in gep("parse", "--model", "m.gep", save(
        ["rest,wet,soap,rub,dry"] + [row(p) for p in PROBS])).stderr


@pytest.mark.parametrize("header, stamp", [
    ("time", lambda t: t), ("time_ms", lambda t: round(1000 * t)),
    ("timestamp", lambda t: round(1.7e12 + 1000 * t)),
    ("timestamp", lambda t: f"2026-03-02T09:15:{t:06.3f}Z")])
def test_a_time_column_gives_the_rate(header, stamp):
    path = save([",".join([header, *NAMES])] + [
        f"{stamp(i / 5)},{row(p)}" for i, p in enumerate(PROBS)])
    last = gep("parse", "--online", "--fps", "30", "--model", "m.gep", path).stdout.splitlines()[-1]
    assert json.loads(last)["fps"] == 5
    assert gepd.Model.load("m.gep", fps=30).parse(path).fps == 5


@pytest.mark.parametrize("header, line", [
    ("frame,track_id," + ",".join(NAMES), lambda i, who, p: f"{i},{who},{row(p)}"),
    ("frame,track_id,label", lambda i, who, p: f"{i},{who},{NAMES[p.argmax()]}"),
    ("", lambda i, who, p: json.dumps({"frame": i, "track_id": who, "probs": list(p)}))])
def test_two_people_are_taken_apart(header, line):
    path = save([header] + [line(i, who, p if who == 2 else PROBS[0])
                            for i, p in enumerate(PROBS) for who in (1, 2)])
    assert "--select track_id=1" in gep("parse", "--model", "m.gep", path).stderr
    assert_near(parsed(path, "--select", "track_id=2"))
    assert_near(from_python(path, select="track_id=2"))
    assert "no row has" in gep("parse", "--model", "m.gep", path, "--select", "track_id=3").stderr


def learn(spoil):
    for video, cut in enumerate((135, 131, 128)):
        save(SAID[:cut], f"truth/v{video}.txt")
        save([",".join(NAMES), *map(row, spoil(PROBS[:cut]))], f"probs/v{video}.csv")
    done = gep("learn", "--labels", "labels.txt", "--truth", "truth", "--probs", "probs", "--fps",
               "5", "--background", "idle", "-o", "m.gep")
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_similarities_are_sharpened():
    path = save(map(row, 0.25 + PROBS / 15))
    assert "too flat" in gep("parse", "--model", "m.gep", path).stderr
    assert_near(parsed(path, "--input", "scores"))
    assert_near(parsed(save(map(row, PROBS / 15 - 0.02), "below.txt"), "--input", "scores"))
    assert "%temperature" in learn(lambda p: 0.25 + p / 15)
    assert_near(parsed(path), frames=2)


@pytest.mark.parametrize("late", [5, 9])
def test_a_delay_is_learned_and_corrected(late):
    assert f"{late / 5:g} s late" in learn(lambda p: np.vstack([p[:late], p[:-late]]))
    assert_near(parsed("probs/v0.csv"))
    episode = gepd.Model.load("m.gep").parse("probs/v0.csv").episodes[0]
    assert abs(episode.steps[1].start - 55) <= 1
    assert abs(episode.tree["children"][0]["start"] - 15) <= 1


@pytest.mark.parametrize("first", [0, 7, 12])
def test_a_window_is_aligned(first):
    assert "12 fewer scores" in learn(lambda p: p[first:len(p) - 12 + first])
    assert "%delay" not in Path("m.gep").read_text()
    assert "%duration soap 4 " in Path("m.gep").read_text()


@pytest.mark.parametrize("times, seconds", [(("0.0", "4.0", "11.0"), 7), (("0", "4", "11"), 1.4)])
def test_times_with_a_point_are_seconds(times, seconds):
    path = save([f"{times[0]}\t{times[1]}\twet", f"{times[1]}\t{times[2]}\tsoap"])
    assert f"%duration soap {seconds} " in gep("learn", "--truth", path, "--fps", "5").stdout


def test_a_first_row_with_no_number_is_kept():
    path = save(["wet", *(f"{i} wet" for i in range(1, 10)), *(f"{i} dry" for i in range(10, 30))])
    assert "%duration wet 2 " in gep("learn", "--truth", path, "--fps", "5").stdout


def test_guessed_columns_are_warned_of(caplog):
    Path("m.gep").write_text(RULES)
    assert "%labels or --labels" in gep("parse", "--model", "m.gep", save(map(row, PROBS))).stderr
    assert not gep("parse", "--model", "m.gep", save([",".join(NAMES), *map(row, PROBS)])).stderr
    gepd.Model(RULES).stream().push(PROBS[0])
    assert "guessed" in caplog.text


class Table:
    """What gepd uses of a pandas DataFrame."""

    def __init__(self, columns):
        self.columns, self._columns = list(columns), columns

    def __getitem__(self, name):
        return self._columns[name]


def test_python_matches_names():
    backwards = Table({"frame": np.arange(135), **{NAMES[k]: PROBS[:, k] for k in range(5)[::-1]}})
    assert_near(from_python(backwards))
    assert_near(from_python(SAID))
    model = gepd.learn([SAID], [backwards], labels=NAMES, fps=5, background="idle")
    assert model.text == gepd.learn([SAID], [PROBS], labels=NAMES, fps=5, background="idle").text
    stream = model.stream()
    assert [stream.push(frame).raw for frame in (None, "soap", {"rub": 0.7}, 4, [])] == [
        "idle", "soap", "rub", "dry", "idle"]


def test_python_errors_speak_python():
    with pytest.raises(gepd.LibraryError, match=r"Model\.load"):
        gepd.Model("m.gep")
    with pytest.raises(gepd.LibraryError, match="pass input='logits'"):
        gepd.Model(MODEL).stream().push([-1, 2, 0, 0, 0])
    project = Path(gepd.__file__).parents[1] / "pyproject.toml"
    assert re.search(r'version = "(.*)"', project.read_text())[1] == gepd.__version__


def test_the_daemon_takes_the_same_frames(rig):
    daemon = rig.start(Path("m.gep").resolve())
    with gepd.Sender("s", daemon) as sender:
        for frame, raw in (("soap", "soap"), (None, "idle"), ({"rub": 0.7}, "rub"), ([], "idle")):
            sender.send(frame)
            assert sender.flush(60) and gepd.Control(daemon).latest("s").raw == raw


def blind(probs):
    probs = probs * [1, 1, 0, 1, 1]
    return probs / probs.sum(1, keepdims=True)


@pytest.mark.parametrize("spoil, cause", [
    (lambda p: p, "Nothing looks wrong"), (lambda p: p[:, [1, 2, 3, 4, 0]], "background last"),
    (lambda p: p[:, np.argsort(NAMES)], "alphabetical"), (blind, "'soap' never fires"),
    (lambda p: 0.25 + p / 15, "--input scores"), (np.log, "--input logprobs"),
    (lambda p: p ** 0.5, "do not sum to 1"), (lambda p: p[::6], "--fps"),
    (lambda p: p.repeat(4, 0), "--fps")])
def test_the_diagnosis_names_the_cause(spoil, cause):
    Path("m.gep").write_text(MODEL + "".join(f"%duration {name} 4.5\n" for name in NAMES))
    np.save("f.npy", spoil(PROBS))
    assert cause in gep("check", "m.gep", "f.npy").stdout
