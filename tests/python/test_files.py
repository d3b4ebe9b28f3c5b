"""Each form of file must say the same as the plainest one, or be refused by name. The layouts are
those of public data sets and tools; the content is made up."""
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT

LABELS = ["idle", "soak", "scrub", "rinse"]
FPS = 10
SPANS = [(0, 1, "idle"), (1, 3, "soak"), (3, 7, "scrub"), (7, 10, "rinse")]  # seconds
FRAMES = [label for start, end, label in SPANS for _ in range(FPS * (end - start))]
IDS = [LABELS.index(label) for label in FRAMES]
PROBS = np.eye(4)[IDS] * 0.8 + 0.05
MODEL = "%labels idle soak scrub rinse\n%background idle\n%fps 10\nS -> 'soak' 'scrub' 'rinse'\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("labels.txt", "\n".join(LABELS))
    save("plain/v1.txt", "\n".join(FRAMES))
    save("m.gep", MODEL)


def save(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    if isinstance(content, np.ndarray):
        np.save(name, content)
    else:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name.split("/")[0]


def gep(*words, fails=False):
    done = subprocess.run(["gep", *map(str, words)], capture_output=True, text=True, timeout=60)
    assert (done.returncode != 0) == fails, done.stderr
    return done


def learn(truth, *flags, **options):
    return gep("learn", "--method", "context", "--fps", FPS, "--background", "idle",
               "--truth", truth, *flags, **options)


def durations(done):
    return {label: float(seconds) for label, seconds
            in re.findall(r"^%duration (\S+) (\S+)", done.stdout, re.MULTILINE)}


def spans(row, header=""):
    return header + "".join(row(*span) + "\n" for span in SPANS)


def frames(row, header=""):
    return header + "".join(row(*frame) + "\n" for frame in enumerate(FRAMES))


RIGHT = {label: end - start for start, end, label in SPANS}
TRUTH = {
    "a table for each video": ("t/v1.csv", spans(lambda s, e, x: f"{10 * s},{10 * e},{x}",
                                                 "start,end,label\n")),
    "Breakfast": ("t/v1.txt", spans(lambda s, e, x: f"{10 * s + 1}-{10 * e} {x} ")),
    "JIGSAWS": ("t/v1.txt", spans(lambda s, e, x: f"{10 * s + 1} {10 * e} {x} ")),
    "Audacity": ("t/v1.txt", spans(lambda s, e, x: f"{s:.6f}\t{e:.6f}\t{x}")),
    "GTEA": ("t/v1.txt", spans(lambda s, e, x: f"<{x}> ({10 * s + 1}-{10 * e}) [0]")),
    "Cholec80": ("t/v1.txt", frames(lambda i, x: f"{i}\t{x}", "Frame\tPhase\n")),
    "a number and a space": ("t/v1.txt", frames(lambda i, x: f"{i} {x}")),
    "a stride": ("t/v1.txt", frames(lambda i, x: f"{i}\t{x}" if i % 5 == 0 else "")),
    "savetxt": ("t/v1.txt", "".join(f"{i:.18e}\n" for i in IDS)),
    "npy": ("t/v1.npy", np.array(IDS)),
    "EPIC-KITCHENS": ("t.csv", spans(
        lambda s, e, x: f"v1_{s},P01,v1,00:00:{s:02}.00,00:00:{e:02}.00,{60 * s},{60 * e},{x},9",
        "narration_id,participant_id,video_id,start_timestamp,stop_timestamp,start_frame,"
        "stop_frame,action,action_class\n")),
    "THUMOS": ("t.csv", spans(lambda s, e, x: f"v1,{x},7,{s},{e},{30 * s},{30 * e}",
                              "video-name,type,type_idx,start,end,startFrame,endFrame\n")),
    "BORIS": ("t.tsv", spans(lambda s, e, x: f"v1\tcook\t{x}\tSTATE\t{s}.0\t{e}.0\t{e - s}.0",
                             "Observation id\tSubject\tBehavior\tBehavior type\tStart (s)\t"
                             "Stop (s)\tDuration (s)\n")),
    "ELAN": ("t.txt", spans(lambda s, e, x: f"{1000 * s}\t{1000 * e}\t{1000 * (e - s)}\t{x}",
                            "Begin Time - msec\tEnd Time - msec\tDuration - msec\tsteps\n")),
    "thousands with commas": ("t.tsv", spans(lambda s, e, x: f"{1000 * s:,}\t{1000 * e:,}\t{x}",
                                             "start_ms\tend_ms\tlabel\n")),
    "thousands with points": ("t.csv", spans(
        lambda s, e, x: f"{1000 * s:,};{1000 * e:,};{x}".replace(",", "."),
        "start_ms;end_ms;label\n")),
    "millions": ("t.csv", spans(lambda s, e, x: f'"{10 ** 6 * s:,}","{10 ** 6 * e:,.1f}",{x}',
                                "start_us,end_us,label\n")),
    "thousands with spaces": ("t.csv", spans(
        lambda s, e, x: f"{1000 * s:,};{1000 * e:,};{x}".replace(",", "\u202f"),
        "start_ms;end_ms;label\n")),
    "thousands in a clock": ("t/v1.txt", frames(lambda i, x: f"{100 * i:,}\t{x}", "ms\tPhase\n")),
    "exponents": ("t.csv", spans(lambda s, e, x: f"{s:.3E},{e:.3E},{x}", "start_s,end_s,label\n")),
    "three decimals": ("t.csv", spans(lambda s, e, x: f"{s:.3f},{e:.3f},{x}",
                                      "start_time,end_time,label\n")),
    "spaces around a label in JSON": ("t.json", json.dumps({"v1": [
        {"start": s, "end": e, "label": f" {x} "} for s, e, x in SPANS]})),
    "a remark": ("t.csv", spans(lambda s, e, x: f"{10 * s},{10 * e},{x},wrong order",
                                "start_frame,end_frame,action,remark\n")),
    "a duration": ("t.csv", spans(lambda s, e, x: f"{x},{s},{e - s}",
                                  "label,onset_s,duration_s\n")),
    "ActivityNet": ("t.json", json.dumps({"version": "1", "database": {"v1": {"annotations": [
        {"segment": [s, e], "label": x} for s, e, x in SPANS]}}})),
}


@pytest.mark.parametrize("form", TRUTH)
def test_truth(form):
    done = learn(save(*TRUTH[form]), "--labels", "labels.txt")
    assert durations(done) == RIGHT
    assert re.search(r"^read .* 1 video\(s\), 4 labels.* 10 s in all", done.stderr), done.stderr


def test_a_doubt_about_the_label_column_lists_the_candidates():
    table = save("t.csv", spans(lambda s, e, x: f"{s},{e},{x},{x[1:]}", "start_s,end_s,what,how\n"))
    said = learn(table, fails=True).stderr
    assert "what" in said and "how" in said and "--label-column" in said
    assert durations(learn(table, "--label-column", "what")) == RIGHT


def test_label_columns_are_joined():
    table = save("t.csv", spans(lambda s, e, x: f"{s},{e},{x},pan", "start_s,end_s,verb,noun\n"))
    assert durations(learn(table, "--label-column", "verb", "--label-column", "noun")) == {
        f"{label}_pan": seconds for label, seconds in RIGHT.items()}


def test_a_mark_that_may_be_of_thousands_needs_a_unit():
    table = save("t.csv", spans(lambda s, e, x: f"{1000 * s:,};{1000 * e:,};{x}",
                                "start;end;label\n"))
    assert re.search("t.csv:2: .* thousands.* --units", learn(table, fails=True).stderr)
    assert durations(learn(table, "--units", "milliseconds")) == RIGHT
    assert durations(learn(table, "--units", "seconds")) == RIGHT


def test_a_label_that_begins_with_a_number_is_no_end():
    truth = save("t/v1.txt", frames(lambda i, x: f"{i}\t200 {x}" if i % 5 == 0 else ""))
    assert "%duration '200 scrub' 4 " in learn(truth).stdout


def test_no_break_spaces_part_the_actions_of_a_transcript():
    said = learn(save("t.txt", "v1:\u00a0soak\u00a0scrub\nv2: scrub soak\n")).stdout
    assert "%labels soak scrub idle\n" in said


def test_times_of_no_stated_unit_are_not_taken_for_hours():
    table = save("t.csv", spans(lambda s, e, x: f"{1000 * s},{1000 * e},{x}",
                                "start_time,end_time,label\n"))
    assert "--units milliseconds" in learn(table, fails=True).stderr
    assert durations(learn(table, "--units", "milliseconds")) == RIGHT


@pytest.mark.parametrize("name, content, said", [
    ("t.json", '[{"annotations":[{"result":[{"from_name":"a","value":{}}]}]}]', "Label Studio"),
    ("t.xml", '<?xml version="1.0"?>\n<annotations>\n<version>1.1</version>', "CVAT"),
    ("t.json", '{"project":{"vid_list":["1"]},"metadata":{}}', "VIA"),
    ("t.eaf", '<?xml version="1.0"?>\n<ANNOTATION_DOCUMENT>', "ELAN"),
    ("t.mat", b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
    ("t.npz", b"PK\3\4" + bytes(200), ".npz"),
    ("t.csv", "start,end,label\n", "no segments"),
    ("t.txt", "Frame\tPhase\n", "no form"),
    ("t.txt", "```\nsoak scrub\n```\n", "Markdown"),
    pytest.param("t.txt", "some words, as in a log\n" * 800_000, "no form", id="prose"),
    ("t.csv", "0.1,0.7,0.1,0.1\n" * 30, "table of numbers"),
    ("t.csv", "start,end,label\n" + "".join(f"{i}.0,{i + 1}.0,note {i}\n" for i in range(200)),
     "200 labels"),
])
def test_other_truth_is_refused_by_name(name, content, said):
    message = gep("learn", "--fps", FPS, "--truth", save(name, content), fails=True).stderr
    assert said in message and name in message


def test_truth_is_aligned_with_scores_of_another_rate():
    save("t/v1.txt", "\n".join(label for label in FRAMES for _ in range(3)))
    save("p/v1.npy", PROBS)
    for flags in [], ["--truth-fps", 30]:
        done = gep("eval", "--model", "m.gep", "--truth", "t", "--probs", "p", "--json", *flags)
        assert "30 fps" in done.stderr
        plain = gep("eval", "--model", "m.gep", "--truth", "plain", "--probs", "p", "--json")
        assert without_times(done) == without_times(plain)


def without_times(done):
    return re.sub(r'"\w*(micro|_us)\w*":[\d.e+-]+', "", done.stdout)


def test_a_table_that_does_not_span_the_scores_is_an_error():
    save("t.csv", spans(lambda s, e, x: f"v1,{s},{e},{x}", "video,start,end,label\n"))
    save("p/v1.npy", PROBS)
    done = gep("eval", "--model", "m.gep", "--truth", "t.csv", "--probs", "p", fails=True)
    assert "spans 10 frames" in done.stderr and "100 scores" in done.stderr


SCORES = {
    "MS-TCN": ("p", "### Frame level recognition: ###\n" + " ".join(FRAMES)),
    "bare labels": ("p.txt", "\n".join(FRAMES)),
    "top-k": ("p.jsonl", frames(lambda i, x: json.dumps({"labels": [x], "probs": [0.85]}))),
    "by name": ("p.jsonl", frames(lambda i, x: json.dumps({x: 0.85}), "# a comment\n")),
    "label in a message": ("p.jsonl", frames(lambda i, x: json.dumps({"label": x}))),
    "an axis of 1": ("p.npy", PROBS[:, None, :]),
    "a last axis of 1": ("p.npy", PROBS.T[:, :, None]),
}


@pytest.mark.parametrize("form", SCORES)
def test_scores(form):
    said = gep("parse", "--model", "m.gep", save(*SCORES[form])).stdout
    assert re.findall(r"^ +(\d+) +(\d+)  (\w+)", said, re.MULTILINE) == [
        (str(FPS * start), str(FPS * end), label) for start, end, label in SPANS]


def test_the_labels_left_out_of_a_frame_share_the_rest():
    whole, part = (gep("parse", "--model", "m.gep", "--online", "--json", name).stdout
                   for name in (save("p.npy", PROBS), save(*SCORES["by name"])))
    whole, part = ([json.loads(line) for line in lines.splitlines()] for lines in (whole, part))
    whole, part = ([m["current"]["probs"] for m in ms if "current" in m] for ms in (whole, part))
    assert len(part) == len(FRAMES)
    np.testing.assert_allclose(part, whole, atol=1e-5)


def test_a_list_of_another_kind_is_refused_at_its_first_member():
    """The rest is not JSON, so to read on would give another error."""
    name = save("p.json", '[{"x": 1, "y": [2, 3]}, ???')
    assert "is no frame" in gep("parse", "--model", "m.gep", name, fails=True).stderr


def test_videos_of_one_table_are_not_merged():
    rows = [f"{video},{','.join(map(str, row))}"
            for video, probs in [("one", PROBS), ("two", PROBS[:70])] for row in probs]
    table = save("p.csv", "\n".join(["video," + ",".join(LABELS), *rows]))
    assert "--video" in gep("parse", "--model", "m.gep", table, fails=True).stderr
    assert (gep("parse", "--model", "m.gep", table, "--video", "two").stdout ==
            gep("parse", "--model", "m.gep", save("two.npy", PROBS[:70])).stdout)


def test_a_model_remembers_logits():
    save("p/v1.npy", np.log(PROBS) + 5)
    learn("plain", "--labels", "labels.txt", "--probs", "p", "--input", "logits", "-o", "l.gep")
    assert "70     100  rinse" in gep("parse", "--model", "l.gep", "p/v1.npy").stdout


@pytest.mark.parametrize("content", [
    json.dumps({label: i for i, label in reversed(list(enumerate(LABELS)))}),
    json.dumps({"id2label": {str(i): label for i, label in enumerate(LABELS)}}),
    "id,name\n" + "".join(f"{i},{label}\n" for i, label in enumerate(LABELS)),
    "".join(f"{label} {i}\n" for i, label in reversed(list(enumerate(LABELS)))),
    ", ".join(LABELS),
])
def test_labels(content):
    assert (learn("plain", "--labels", save("l", content)).stdout ==
            learn("plain", "--labels", "labels.txt").stdout)


def test_faulty_labels_are_blamed_and_not_the_truth():
    said = learn("plain", "--labels", save("l.json", '{"a": 0, "b": 0}'), fails=True).stderr
    assert "l.json" in said and "plain" not in said


def test_a_legacy_code_page_is_not_garbled():
    table = save("t.csv", "start,end,label\n0,10,мыть\n10,30,резать\n".encode("cp1251"))
    assert "--encoding" in learn(table, fails=True).stderr
    assert durations(learn(table, "--encoding", "cp1251")) == {"мыть": 1, "резать": 2}


def test_the_ends_of_a_task_graph_are_no_steps_in_any_case():
    graph = {"steps": ["start", "soak", "End"], "edges": [[0, 1], [1, 2]]}
    said = gep("learn", "--fps", FPS, "--task-graph", save("g.json", json.dumps(graph))).stdout
    assert re.findall(r"^%labels (.*)", said, re.MULTILINE) == ["soak"]


@pytest.mark.parametrize("content, said", [("$dish = soak scrub;\n( $dish )\n", "HTK"),
                                           ("(define (domain d) (:method m :task (t)))", "HDDL"),
                                           ("#JSGF V1.0;\ngrammar g;\n", "JSGF")])
def test_other_notations_are_refused_by_name(content, said):
    assert said in gep("parse", "--model", save("g", content), "plain/v1.txt", fails=True).stderr


def test_quoted_values_in_the_configuration(tmp_path):
    save("c.ini", f'[gepd]\nformat = "1"\n[model dishes]\nfile = "{tmp_path}/m.gep"\n')
    assert subprocess.run(["gepd", "--check", "--config", "c.ini"]).returncode == 0


def test_labels_on_the_wire(rig):
    import msgpack
    import zmq
    import gepd
    daemon = rig.start(MODEL)
    bodies = {"whole": {"probs": [0.05, 0.85, 0.05, 0.05]}, "named": {"probs": {"soak": 0.85}},
              "top": {"labels": ["soak"], "probs": [0.85]},
              "nested": {"probs": [[0.05, 0.85, 0.05, 0.05]]}, "bare": {"label": "soak"}}
    with zmq.Context() as context, context.socket(zmq.PUSH) as push, \
            gepd.Subscriber(daemon=daemon) as subscriber:
        subscriber.receive()  # A heartbeat shows that no prediction will be missed.
        push.connect(daemon.ingest)
        heard = {}
        for stream, body in bodies.items():
            push.send(msgpack.packb({"stream": stream, **body}))
            while not isinstance(message := subscriber.receive(10), gepd.Prediction):
                assert message
            heard[message.stream] = message.current
    assert heard["bare"].label == "soak"
    for stream in "named", "top", "nested":
        assert heard[stream].probs == pytest.approx(heard["whole"].probs, abs=1e-6)


def test_the_examples_of_the_manual_are_read():
    page = (ROOT / "docs/files.md").read_text()
    rows = re.findall(r"^\| [^|]+ \| (`.*`) \|$", page[page.index("## Truth"):], re.MULTILINE)
    assert len(rows) >= 10
    for i, row in enumerate(rows):
        content = "\n".join(re.findall(r"`([^`]+)`", row)).replace("⇥", "\t")
        said = gep("learn", "--method", "context", "--fps", FPS,
                   "--truth", save(f"t{i}/v1.txt", content) + "/v1.txt").stdout
        assert re.findall(r"^%labels (.*)", said, re.MULTILINE)[0].count("soak") == 1, row
        assert len(re.findall(r"^%labels (.*)", said, re.MULTILINE)[0].split()) == 2, row
