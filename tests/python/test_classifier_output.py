"""Classifiers' output as it really comes: in files, in messages and in Python."""

import datetime
import inspect
import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import gepd
import gepd.aio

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


def date(seconds):
    """Midnight comes after ten seconds."""
    start = datetime.datetime(2026, 3, 2, 23, 59, 50)
    return (start + datetime.timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def when_seen(seen, unseen):
    return [unseen(i) if said == "idle" else seen(i, said) for i, said in enumerate(SAID)]


def best(frame):
    """One to three labels."""
    return ranking(PROBS[frame])[:1 + frame % 3]


FORMS = {
    **{f"nothing as {empty}": ["frame,label,score"] + when_seen(
        lambda i, said: f"{i},{said},0.9", lambda i: f"{i},{empty}")
       for empty in (",", "None,0.0")},
    "a row of units": [",".join(["time", *NAMES]), "s,-,,,,"] + [
        f"{i / 5},{row(p)}" for i, p in enumerate(PROBS)],
    "nothing as None": when_seen(lambda i, said: said, lambda i: "None"),
    "nothing as commas": [",".join(NAMES)] + when_seen(
        lambda i, _: row(PROBS[i]), lambda i: ",,,,"),
    "nothing after a date": [",".join(["time", *NAMES])] + when_seen(
        lambda i, _: f"{date(i / 5)},{row(PROBS[i])}", lambda i: f"{date(i / 5)},,,,,"),
    "nothing but a number": when_seen(lambda i, said: json.dumps({"frame": i, said: 0.9}),
                                      lambda i: json.dumps({"frame": i})),
    "nothing as NA": [",".join(["frame", *NAMES])] + when_seen(
        lambda i, _: f"{i},{row(PROBS[i])}", lambda i: f"{i}" + ",NA" * 5),
    "nothing beside a note": [",".join(["frame", *NAMES, "note"])] + when_seen(
        lambda i, _: f"{i},{row(PROBS[i])},seen", lambda i: f"{i},,,,,,away"),
    "nothing as None before dicts": when_seen(lambda i, said: {said: 0.9}, lambda i: None),
    "nothing as null scores": when_seen(lambda i, said: json.dumps({said: 0.9}),
                                        lambda i: json.dumps(dict.fromkeys(NAMES))),
    "nothing as MediaPipe has it": when_seen(
        lambda i, said: json.dumps({"handedness": [[{"category_name": "Left"}]], "gestures": [[
            {"index": -1, "score": 0.9, "category_name": said}]]}),
        lambda i: json.dumps({"handedness": [], "gestures": []})),
    "a word for scores in the header": [
        ",".join(f"{name}_score" for name in NAMES[::-1]), *map(row, PROBS[:, ::-1])],
    "ranks in brackets, with a title and a rule": [line for i in range(135) for line in (
        "The top labels are:", *(f"{name} ({p:.3f})" for p, name in ranking(PROBS[i])), "-----")],
    "log of dates in words": [f"{date(start / 5).replace('T', ' ')} {label}"
                              for label, start, _ in SPANS],
    "log with the old state": ["time,old_state,new_state"] + [
        f"{start / 5},{SAID[start - 1]},{label}" for label, start, _ in SPANS],
    "log with two changes at once": ["time,state", "0,dry"] + [
        f"{start / 5:g},{label}" for label, start, _ in SPANS],
    "log of events": [json.dumps({"ts": start / 5, "event": label}) for label, start, _ in SPANS],
    "nothing as -1": [f"{i} {NAMES.index(said) or -1}" for i, said in enumerate(SAID)],
    "ranks in the labels' order": [f"{name} {p:.3f}" for f in PROBS for p, name in zip(f, NAMES)],
    "ranks in percent": [f"{100 * p:.0f} {name}" for f in PROBS for p, name in ranking(f)[:2]],
    "numbered ranks": [f"{rank}. {name} {p:.3f}" for f in PROBS
                       for rank, (p, name) in enumerate(ranking(f)[:3], 1)],
    "ranks under a title": [line for i in range(135) for line in (
        f"Frame {i}:", *(f"{p:.3f} -> {name}" for p, name in best(i)))],
    "ranks in JSON": [json.dumps({"frame": i, "label": name, "score": p})
                      for i in range(135) for p, name in best(i)],
    "ranks on one line": [" ".join(f"{p:.3f} {name}" for p, name in ranking(f)) for f in PROBS],
    "log of dates": ["entity_id,state,last_changed"] + [
        f"sensor.sink,{label},{date(start / 5)}Z" for label, start, _ in SPANS],
    "log in ms since 1970": ["timestamp,class_id"] + [
        f"{1772442900000 + 200 * start},{NAMES.index(label)}" for label, start, _ in SPANS],
    "log in JSON": [json.dumps({"time": start / 5, "label": label}) for label, start, _ in SPANS],
    "log of scores": [",".join(["time", *NAMES])] + [
        f"{start / 5},{row(PROBS[start])}" for _, start, _ in SPANS],
    "log with a heartbeat": ["time,state"] + [
        f"{i / 5},{SAID[i]}" for i in range(135) if SAID[i] != SAID[i - 1] or i % 14 == 0],
    "ids from savetxt": [f"{i:.18e} {NAMES.index(said):.18e}" for i, said in enumerate(SAID)],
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


@pytest.mark.parametrize("lines, said", [
    (["time,state", "0,idle.", "3,wet", "8,soap", "15,rub"], ":2: '0,idle.' is not a label"),
    (["state,time", "idle,n/a", "wet,3", "soap,8", "rub,15"], ":2: its time is missing"),
    (["time,state"] + [f"02/03/2026 09:15:{start // 5:02},{label}" for label, start, _ in SPANS],
     "their times cannot be read"),
    (["time,state"] + FORMS["log in seconds"][:0:-1], "with the newest first"),
    ([json.dumps({"predictions": [{"track_id": who, "label": label, "score": 0.9}
                                  for who, label in enumerate(("wet", "rub"))]})],
     "several people, by the key 'track_id'"),
    (["frame,id", ",0"] + FORMS["ids under a header"][2:], ":2: ',0' is not a label"),
    (["x" + FORMS["ranks on one line"][0].replace("idle", "rest"), *FORMS["ranks on one line"]],
     ":1: 'x0.900 rest"),
    (["time_ms;state"] + [f"{200 * start:,};{label}" for label, start, _ in SPANS],
     "may be for thousands"),
    (["rest"] * 5 + SAID[15:], ":1: 'rest' is not a label"),
    (["time,state", "0,idle", "3000,wet", "8000,soap"], "name it in the header, as in time_ms"),
    (["time,state", "0,idle", "3,wet", "8,soap"] + [
        f"{10 + 3 * i},{NAMES[i % 5]}" for i in range(130)] + ["9,dry"], ":135: its time is"),
    ([f"{p:.3f} {name}" for i in range(135) for p, name in best(i)], "it is a ranking"),
    (FORMS["score and label"][:-1], "lacks some of its 5 lines"),
    ([",".join(["frame", *NAMES])] + [f"{i // 2},{row(p)}" for i, p in enumerate(PROBS)],
     "has several rows"),
    ([f"{i} {NAMES.index(said) + 1}" for i, said in enumerate(SAID)], ":101: there is no label 5")])
def test_what_cannot_be_read_is_refused_by_name(lines, said):
    done = gep("parse", "--model", "m.gep", save(lines))
    assert done.returncode == 1
    assert said in done.stderr


@pytest.mark.parametrize("lines, said", [
    (when_seen(lambda i, said: said, lambda i: ""), ":56: the empty lines above"),
    ([f"{start},{label}" for label, start, _ in SPANS], ":1: each row is a change of state"),
    (["frame,label"] + [f"{i % 130},{said}" for i, said in enumerate(SAID)],
     ":132: the frames' numbers go back from 129 to 0"),
    (["frame,label"] + [f"{i}," for i in range(135)], "nothing was detected in any of its 135"),
    (FORMS["nothing as commas"], ":2: 45 rows of bare delimiters are taken as frames"),
    (FORMS["nothing as commas"] + [",,,,"] * 2, ":2: 47 rows of bare delimiters"),
    (["frame,label"] + [f"{i},{said}" for i, said in enumerate(SAID) if said != "idle"],
     ":27: the frames' numbers skip from 39 to 55")])
def test_frames_that_may_be_missing_or_extra_are_warned_of(lines, said, caplog):
    assert said in gep("parse", "--model", "m.gep", save(lines)).stderr
    from_python("f.txt")
    assert said in caplog.text


def test_noise_at_an_uneven_rate_is_no_log():
    random = np.random.default_rng(1)
    path = save([",".join(["time", *NAMES])] + [
        f"{time:.3f},{row(random.dirichlet([1] * 5))}"
        for time in random.uniform(0.5, 2, 40).cumsum()])
    assert parsed(path)[-1][2] == 40


def test_sigmoids_with_no_names_must_be_declared():
    np.save("f.npy", PROBS[:, 1:])
    assert "--input sigmoids" in gep("parse", "--model", "m.gep", "f.npy").stderr
    assert_near(parsed("f.npy", "--input", "sigmoids"))
    assert "'idle'" in gep("parse", "--model", "m.gep", save(
        ["rest,wet,soap,rub,dry"] + [row(p) for p in PROBS])).stderr


@pytest.mark.parametrize("header, stamp", [
    ("time", lambda t: t), ("time_ms", lambda t: round(1000 * t)),
    ("timestamp", lambda t: round(1.7e12 + 1000 * t)),
    ("timestamp", lambda t: f"2026-03-02T09:15:{t:06.3f}Z"), ("datetime", date),
    ("clock_time", lambda t: date(t)[11:]), ("pts_time", lambda t: t),
    ("timestamp", lambda t: 12.5 + 1000 * t), ("timestamp", lambda t: int(1.7e9 + t + 0.81))])
def test_a_time_column_gives_the_rate(header, stamp):
    path = save([",".join([header, *NAMES])] + [
        f"{stamp(i / 5)},{row(p)}" for i, p in enumerate(PROBS)])
    last = gep("parse", "--online", "--fps", "30", "--model", "m.gep", path).stdout.splitlines()[-1]
    assert json.loads(last)["fps"] == 5
    assert gepd.Model.load("m.gep", fps=30).parse(path).fps == 5


@pytest.mark.parametrize("header, line, fps", [
    ("", lambda i: f"{i / 5},{row(PROBS[i])}", 5), ("", lambda i: f"{i / 5} {SAID[i]}", 5),
    ("", lambda i: f"0:00:{i / 5:04.1f},{row(PROBS[i])}", 5),
    (",".join(["start", "end", *NAMES]), lambda i: f"{i / 5},{i / 5 + 2},{row(PROBS[i])}", 5),
    ("", lambda i: f"{i:.1f},{row(PROBS[i])}", 30)])
def test_a_first_column_with_rising_fractions_is_a_time(header, line, fps):
    path = save([header, *map(line, range(135))])
    last = gep("parse", "--online", "--fps", "30", "--model", "m.gep", path).stdout.splitlines()[-1]
    assert json.loads(last)["fps"] == gepd.Model.load("m.gep", fps=30).parse(path).fps == fps


def test_a_ranking_may_have_spaces_in_its_labels():
    Path("m.gep").write_text(MODEL.replace("soap", "add_soap"))
    path = save(line.replace("soap", "add soap") for line in FORMS["score and label"])
    assert_near([(label.replace("add_", ""), *span) for label, *span in parsed(path)])


@pytest.mark.parametrize("key, stamp", [
    ("timestamp_ms", lambda t: round(1000 * t)), ("time", date)])
def test_a_time_in_json_gives_the_rate(key, stamp):
    path = save(json.dumps({key: stamp(i / 5), "label": said}) for i, said in enumerate(SAID))
    last = gep("parse", "--online", "--fps", "30", "--model", "m.gep", path).stdout.splitlines()[-1]
    assert json.loads(last)["fps"] == 5


@pytest.mark.parametrize("header, line", [
    (",".join(["time", "x", "side", *NAMES]),
     lambda i, side: f"{i / 5},{i},{side},{row(PROBS[i])}"),
    ("", lambda i, side: json.dumps({"frame": i, "side": side, "label": SAID[i]}))])
def test_a_column_of_any_name_may_tell_people_apart(header, line):
    path = save([header] + [line(i, side) for i in range(135) for side in ("left", "right")])
    assert "--select side=left" in gep("parse", "--model", "m.gep", path).stderr
    assert_near(parsed(path, "--select", "side=right"))


def test_a_chosen_person_who_is_out_of_view_is_at_rest():
    path = save(["frame,track_id,label"] + [
        f"{i},{who},{said}" for i, said in enumerate(SAID) for who in (1, 2)
        if who == 1 or not 40 <= i < 55])
    assert_near(parsed(path, "--select", "track_id=2"))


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


def test_python_reads_a_table_as_it_reads_a_file(caplog):
    scores = {name: PROBS[:, k] for k, name in enumerate(NAMES)}
    model = gepd.Model.load("m.gep")
    assert model.parse(Table({**scores, "time": np.arange(135) / 15})).fps == 15
    two = Table({"track_id": [1, 2] * 135, **{name: p.repeat(2) for name, p in scores.items()}})
    with pytest.raises(gepd.LibraryError, match="select='track_id=1'"):
        model.parse(two)
    assert_near(from_python(two, select="track_id=2"))
    assert_near(from_python(Table({name: np.where(PROBS[:, 0] > 0.5, np.nan, scores[name])
                                   for name in NAMES[1:]})))
    assert_near(from_python(Table({f"prob_{name}": scores[name] for name in NAMES[::-1]})))
    assert_near(from_python(Table({k: PROBS[:, k] for k in range(5)[::-1]})))
    assert_near(from_python([{"time": start / 5, "label": label} for label, start, _ in SPANS]))
    assert_near(from_python(np.array(SAID)))
    assert_near(from_python({name: dict(enumerate(p, 1)) for name, p in scores.items()}))
    assert not caplog.text
    assert_near(from_python(Table(dict(zip("vwxyz", PROBS.T)))))
    assert "no column of probs is named as a label" in caplog.text


class Index(np.ndarray):
    """What gepd uses of a pandas index."""

    nlevels, name = 1, None

    def get_level_values(self, level):
        return self


class Series(np.ndarray):
    index = None


def test_python_reads_an_index():
    log = np.array([label for label, _, _ in SPANS]).view(Series)
    log.index = np.array([start / 5 for _, start, _ in SPANS]).view(Index)
    log.index.name = "time"
    assert_near(from_python(log))
    two = Table({name: p.repeat(2) for name, p in zip(NAMES, PROBS.T)})
    two.index = np.arange(135).repeat(2).view(Index)
    with pytest.raises(gepd.LibraryError, match="has several rows"):
        from_python(two)


@pytest.mark.parametrize("nothing", [-1, float("nan")])
def test_python_takes_a_missing_label_for_nothing(nothing):
    assert_near(from_python(when_seen(lambda i, said: said, lambda i: nothing)))


def test_python_takes_rankings_and_learns_from_sigmoids():
    stream = gepd.Model(MODEL).stream()
    frames = ([{"label": "wet", "score": 0.7}], [("soap", 0.7)], np.empty(0),
              {"labels": ["rub"], "probs": [0.7]})
    assert [stream.push(frame).raw for frame in frames] == ["wet", "soap", "idle", "rub"]
    Path("m.gep").write_text(gepd.learn([SAID], [PROBS[:, 1:]], labels=NAMES, fps=5,
                                        background="idle", input="sigmoids").text)
    assert_near(from_python(PROBS[:, 1:]))


def test_every_public_function_has_types_and_a_docstring():
    public = [getattr(gepd, name) for name in gepd.__all__]
    public += [gepd.aio.Control, gepd.aio.Sender, gepd.aio.Subscriber]
    members = [getattr(member, "fget", member) for kind in filter(inspect.isclass, public)
               for name, member in inspect.getmembers(kind) if not name.startswith("_")]
    functions = [f for f in filter(inspect.isfunction, public + members)
                 if f.__module__.startswith("gepd")]
    assert gepd.Model.parse in functions
    assert [f.__qualname__ for f in functions if not f.__doc__] == []
    assert [name for name, kind in gepd.Decoding.__annotations__.items() if kind == "Any"] == [
        "model"]
    assert [f.__qualname__ for f in functions if "Any" in f.__annotations__.values()] == []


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


def test_a_pace_that_may_be_one_persons_is_a_finding_only_in_many_recordings():
    Path("m.gep").write_text(MODEL + "".join(f"%duration {name} 4.5 1\n" for name in NAMES))
    np.save("f.npy", PROBS.repeat(2, 0))
    assert re.search("In doubt: the steps take about 2.* more recordings.\nNothing looks wrong",
                     gep("check", "m.gep", "f.npy").stdout)
    assert "- The steps take about 2" in gep("check", "m.gep", *["f.npy"] * 6).stdout


@pytest.mark.parametrize("start", [0, len(PROBS) // 3, len(PROBS) * 2 // 3])
def test_a_clip_is_not_blamed_for_what_lies_outside_it(start):
    Path("m.gep").write_text(MODEL + "".join(f"%duration {name} 4.5\n" for name in NAMES))
    clip = PROBS[start:][:len(PROBS) // 5]
    np.save("f.npy", clip ** 9 / (clip ** 9).sum(1, keepdims=True))
    assert "Nothing looks wrong" in gep("check", "m.gep", "f.npy").stdout


def test_a_model_with_no_durations_says_that_it_cannot_check_the_rate():
    np.save("f.npy", PROBS.repeat(8, 0))
    assert re.search("Not checked: the rate.*\nNothing looks wrong",
                     gep("check", "m.gep", "f.npy").stdout)


def test_two_steps_out_of_order_are_columns_only_in_many_recordings():
    np.save("f.npy", PROBS[:, [0, 1, 3, 2, 4]])
    assert re.search("In doubt: .*'soap' and 'rub' exchanged.*\nNothing looks wrong",
                     gep("check", "m.gep", "f.npy").stdout, re.DOTALL)
    assert "- The recordings fit" in gep("check", "m.gep", *["f.npy"] * 3).stdout
    assert "'soap' and 'rub' exchanged" in gep("check", "m.gep", *["f.npy"] * 3).stdout


def test_a_step_that_is_never_chosen_is_a_finding_only_in_many_recordings():
    path = save(said.replace("soap", "idle") for said in SAID)
    assert re.search("Not seen: 'soap'.*\nNothing looks wrong", gep("check", "m.gep", path).stdout)
    assert "'soap' never fires" in gep("check", "m.gep", *[path] * 5).stdout


@pytest.mark.parametrize("folder_name, recipe, fps", [("openpack", "box.md", "5"),
                                                      ("salads-mid", "salad.md", "3")])
def test_the_diagnosis_on_real_recordings(folder_name, recipe, fps):
    data = Path(os.environ.get("GEP_DATA", "absent"))
    if not (data / folder_name).exists():
        pytest.skip(f"the public data sets are not in {data}")
    videos = (data / folder_name / "splits/test2.txt").read_text().split()[:4]

    def diagnosis(spoil):
        for video in videos:
            np.save(video, spoil(np.load(data / folder_name / f"probs/{video}.npy")))
        return gep("check", data / "recipes" / recipe, "--fps", fps, "--background", "background",
                   "--labels", data / folder_name / "labels.txt",
                   *(f"{v}.npy" for v in videos)).stdout

    assert "Nothing looks wrong" in diagnosis(lambda p: p)
    assert "in the reverse order" in diagnosis(lambda p: p[:, ::-1])
    assert "in another order" in diagnosis(
        lambda p: p[:, np.random.default_rng(1).permutation(p.shape[1])])


def test_a_real_recording_that_stops_early_has_no_finding():
    """Its person does three steps, and the classifier invents a late one among them."""
    tent = Path(os.environ.get("GEP_DATA", "absent")) / "tent"
    if not tent.exists():
        pytest.skip(f"the public data sets are not in {tent.parent}")
    said = gep("check", Path(__file__).parents[1] / "data/recipes/tent.md", "--fps", "3",
               "--background", "background", "--labels", tent / "labels.txt",
               tent / "probs/tent23.npy").stdout
    assert "as in a short clip" in said and "Nothing looks wrong" in said
