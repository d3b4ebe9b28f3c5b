"""The journal, its report and its page, through kills and faults."""

import csv
import json
import os
import re
import resource
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from browser import chromium, resize, script_errors, texts
from conftest import ROOT, wait_until
from selenium.webdriver.support.select import Select

import gepd

MODEL = "%labels idle a b c\n%fps 5\n%background idle\nJob -> 'a' 'b' 'c'"
MORNING = 1772442900  # 2026-03-02T09:15:00Z
HOSTILE = "=<img src=x>'); DROP TABLE episodes; --"


def perform(rig, stream, steps="abc", start=None):
    """Two seconds of rest, and then four for each step."""
    labels = ["idle"] * 10 + [step for step in steps for _ in range(20)]
    with gepd.Sender(stream, rig.daemon, max_age=None) as sender:
        for frame, label in enumerate(labels):
            sender.send(label, time=start and start + frame / 5)
        sender.end()
        assert sender.flush(60)


def report(path, *flags):
    return subprocess.run(["gep", "report", path, *flags], capture_output=True, text=True,
                          timeout=60)


def episodes(path, *flags):
    return json.loads(report(path, "--json", *flags).stdout)["episodes"]


@pytest.fixture
def journal(rig, spawn, tmp_path):
    rig.start(MODEL, "--state", rig.folder / "state")
    log = tmp_path / "journal.log"

    def start(*flags, **options):
        with log.open("w") as file:
            process = spawn("gep", "journal", start.path, *rig.flags, *flags, stderr=file,
                            **options)
        wait_until(lambda: "ready" in log.read_text())
        return process

    start.path, start.log = tmp_path / "j.db", log
    start.has = lambda count: wait_until(lambda: len(episodes(start.path)) == count)
    return start


def test_each_episode_is_stored_once_through_kills(rig, journal):
    process = journal()
    perform(rig, "one", start=MORNING)
    journal.has(1)
    process.kill()
    process.wait()
    perform(rig, HOSTILE, "ac", MORNING + 60)
    process = journal()
    journal.has(2)
    rig.kill()
    rig.start(MODEL, "--state", rig.folder / "state")
    perform(rig, "one")
    journal.has(3)
    process.terminate()
    assert process.wait() == 0
    first, second, third = episodes(journal.path)
    assert (first["started"], first["goal"], first["complete"]) == (
        "2026-03-02T09:15:02Z", "Job", True)
    assert first["seconds"] == pytest.approx(12, abs=0.3) and third["started"] > second["started"]
    assert [step["seconds"] for step in first["steps"]] == pytest.approx([4] * 3, abs=0.3)
    assert [(m["kind"], m["label"]) for m in second["mistakes"]] == [("missing", "b")]
    assert len(episodes(journal.path, "--until", "2026-03-02", "--stream", HOSTILE)) == 1
    rows = list(csv.reader(report(journal.path, "--csv").stdout.splitlines()))
    assert rows[2][0] == " " + HOSTILE
    summary = report(journal.path).stdout
    assert "Job: 3 episodes" in summary and re.search(r"12\.0 s +12\.0 s +3 +the whole", summary)


def test_the_manuals_queries_answer(rig, journal):
    journal()
    perform(rig, "one", "ac")
    journal.has(1)
    queries = re.search(r"```sql(.*?)```", (ROOT / "docs/journal.md").read_text(), re.DOTALL)[1]
    with closing(sqlite3.connect(journal.path)) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        missed, steps, hours = (db.execute(query).fetchall() for query in queries.split(";")[:-1])
    assert [row[1:] for row in missed] == [("one", "b")]
    assert [row[1] for row in steps] == ["a", "b", "c"]
    assert [row[1] for row in hours] == ["one"]


def send(sender, labels, start):
    for frame, label in enumerate(labels):
        sender.send(label, time=start + frame / 5)
    assert sender.flush(60)


def open_segments(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT count(*) FROM open_segments").fetchone()[0]


def test_a_stream_that_was_lost_lends_nothing_to_the_next(rig, journal):
    rig.stop()
    rig.start(MODEL)
    journal()
    with gepd.Sender("one", rig.daemon, max_age=None) as sender:
        send(sender, "a" * 20 + "b" * 150, MORNING - 3600)
        wait_until(lambda: open_segments(journal.path))
        rig.kill()
        rig.start(MODEL)
    perform(rig, "one", start=MORNING)
    journal.has(1)
    episode, = episodes(journal.path)
    assert episode["started"] == "2026-03-02T09:15:02Z"
    assert [segment["label"] for segment in episode["segments"]] == ["a", "b", "c"]
    assert re.search("A gap at .* in one", report(journal.path).stdout)


def test_a_journal_that_begins_within_an_episode_times_all_of_it(rig, journal):
    with gepd.Sender("one", rig.daemon, max_age=None) as sender, gepd.Control(rig.daemon) as ask:
        send(sender, "a" * 20 + "b" * 150, MORNING + 0.5)
        wait_until(lambda: ask.segments("one"))
        journal()
        # The camera pauses for a minute within the last step.
        send(sender, "c" * 10, MORNING + 34.5)
        sender.tell(done="a")
        send(sender, "c" * 10, MORNING + 96.5)
    journal.has(1)
    episode, = episodes(journal.path)
    assert episode["started"] == "2026-03-02T09:15:00Z"
    assert [step["seconds"] for step in episode["steps"]] == pytest.approx([4, 30, 64], abs=0.5)
    assert [(told["label"], told["done"]) for told in episode["corrections"]] == [("a", True)]


def test_a_clock_that_is_no_wall_clock_gives_no_date(rig, journal):
    journal()
    before = time.time()
    perform(rig, "one", start=500)
    journal.has(1)
    with closing(sqlite3.connect(journal.path)) as db:
        assert before - 1 < db.execute("SELECT started FROM episodes").fetchone()[0] < time.time()


def test_two_daemons_share_a_journal(rig, new_rig, journal):
    other = new_rig()
    other.start(MODEL)
    journal(*other.flags[2:])
    perform(rig, "one", start=MORNING)
    perform(other, "one", "ab", MORNING + 60)
    journal.has(2)
    assert [episode["complete"] for episode in episodes(journal.path)] == [True, False]


def test_a_restart_that_it_did_not_see_is_a_gap(rig, journal):
    journal().kill()
    rig.stop()
    rig.start(MODEL)
    journal()
    assert "A gap" in report(journal.path).stdout


def test_a_locked_database_loses_nothing(rig, journal):
    journal()
    with closing(sqlite3.connect(journal.path, timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        perform(rig, "one")
        wait_until(lambda: "is locked" in journal.log.read_text())
    journal.has(1)


def test_a_full_disk_loses_nothing(rig, journal):
    process = journal()
    perform(rig, "one")
    journal.has(1)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))
    perform(rig, "two")
    wait_until(lambda: "free some space" in journal.log.read_text())
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    journal.has(2)


def test_old_episodes_are_deleted(rig, journal):
    process = journal()
    perform(rig, "old", start=1e9 + 5)
    perform(rig, "new")
    journal.has(2)
    process.kill()
    journal("--keep", "30")
    journal.has(1)


def test_another_file_is_left_as_it_is(tmp_path):
    (tmp_path / "text.db").write_text("some notes " * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as db:
        db.execute("CREATE TABLE episodes (x)")
    for path in tmp_path.glob("*.db"):
        before = path.read_bytes()
        done = subprocess.run(["gep", "journal", path, "--publish", f"ipc://{tmp_path}/p"],
                              capture_output=True, text=True, timeout=60)
        assert done.returncode == 2 and "no journal" in done.stderr and path.read_bytes() == before


def test_a_later_format_is_left_as_it_is(tmp_path):
    path = shutil.copy(ROOT / "tests/data/journal1/journal.db", tmp_path)
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    assert "upgrade gepd" in report(path).stderr


def test_the_report_agrees_with_numpy(tmp_path):
    path = shutil.copy(ROOT / "tests/data/journal1/journal.db", tmp_path)
    seconds = np.random.default_rng(1).integers(1, 999, 44)
    with closing(sqlite3.connect(path)) as db, db:
        for i, whole in enumerate(seconds.tolist(), 100):
            db.execute("INSERT INTO episodes VALUES (?, '', ?, 's', 'Other', ?, '', ?, ?, 0)",
                       (i, i, i % 4 > 0, MORNING + 86400 * 9 + i, whole))
            db.execute("INSERT INTO steps (episode, position, text, seconds) VALUES (?, 0, 'x', ?)",
                       (i, 2 * whole))
    lines = report(path, "--since", "2026-03-11", "--until", "2026-03-11").stdout.splitlines()
    median, p90 = np.median(seconds), np.percentile(seconds, 90, method="inverted_cdf")
    assert lines[0] == "Other: 44 episodes, 75% complete, 0 with mistakes"
    assert lines[2].split()[:4:2] == [f"{median:.1f}", f"{p90:.1f}"]
    assert lines[3].split()[:4:2] == [f"{2 * median:.1f}", f"{2 * p90:.1f}"]
    assert "--since takes a date" in report(path, "--since", "2026-02-30").stderr


def test_a_real_shift_through_kills(rig, journal):
    data = Path(os.environ.get("GEP_DATA", "absent"))
    if not (data / "openpack").exists():
        pytest.skip(f"the public data sets are not in {data}")
    model = rig.folder / "box.gep"
    gepd.learn(None, grammar=data / "recipes/box.md", labels=data / "openpack/labels.txt", fps=5,
               background="background").save(model)
    rig.stop()
    rig.start(model, "--state", rig.folder / "state")
    process, now, cuts = journal(), MORNING, {3: "scan_label", 10: "close_box", 16: "insert_items"}
    with gepd.Sender("bench", rig.daemon, max_age=None) as sender:
        for box in range(20):
            truth = (data / f"openpack/truth/box{box + 1:02}.txt").read_text().split()
            for frame, label in zip(np.load(data / f"openpack/probs/box{box + 1:02}.npy"), truth):
                if label != cuts.get(box):
                    sender.send(frame, time=(now := now + 0.2))
            wait_until(lambda: has_decoded(rig, now))
            if box == 6:
                process.kill()
            if box == 9:
                journal()
            if box == 12:
                rig.stop()
                rig.start(model, "--state", rig.folder / "state")
    journal.has(20)
    for box, label in cuts.items():
        mistakes = episodes(journal.path)[box]["mistakes"]
        assert ("missing", label) in [(m["kind"], m["label"]) for m in mistakes]


def has_decoded(rig, now):
    with gepd.Control(rig.daemon, timeout=60) as control:
        return control.request("status")["streams"] and control.latest("bench").time == now


def test_metrics_have_a_bounded_number_of_series(rig, monitor):
    labels = [f"step{i}" for i in range(110)]
    rig.start(f"%labels {' '.join(labels)}\n%fps 1\nJob -> " + " ".join(map(repr, labels)))
    address = monitor(*rig.flags)

    def metrics():
        return urlopen(address + "metrics").read().decode()

    wait_until(lambda: "gep_frames_total{" in metrics())
    with gepd.Sender("one", rig.daemon, max_age=None) as sender:
        for label in np.repeat(labels, 4):
            sender.send(label)
    wait_until(lambda: 'complete="true",goal="Job"} 1' in metrics())
    assert metrics().count("gep_step_seconds_count{") == 101
    assert re.search(r'gep_step_seconds_sum{.*step="\(other\)"} 40\n', metrics())


def test_the_sample_of_format_1_opens(tmp_path):
    path = shutil.copy(ROOT / "tests/data/journal1/journal.db", tmp_path)
    assert [len(e["mistakes"]) for e in episodes(path)] == [0, 1, 0]
    assert [len(e["steps"]) for e in episodes(path)] == [3, 3, 3]


def test_the_page_leads_to_a_faulty_episode(rig, journal, monitor):
    journal()
    address = monitor(*rig.flags, "--journal", journal.path)
    wait_until(lambda: "gep_frames_total{" in urlopen(address + "metrics").read().decode())
    perform(rig, "one", start=MORNING)
    perform(rig, HOSTILE, "ac", MORNING + 60)
    journal.has(2)
    wait_until(lambda: 'kind="missing"} 1' in urlopen(address + "metrics").read().decode())
    with chromium() as page:
        page.get(address + "history.html")
        wait_until(lambda: len(texts(page, "#episodes a")) == 2)
        for stream, count in ("one", 1), ("All", 2):
            Select(page.find_element("name", "stream")).select_by_visible_text(stream)
            wait_until(lambda: len(texts(page, "#plot .dot")) == count)
        assert texts(page, "#steps > span:nth-child(4n + 1)") == ["a", "b", "c"]
        page.find_element("name", "faulty").click()
        wait_until(lambda: texts(page, "#episodes a") == [f"09:16:02 {HOSTILE}"])
        page.find_element("css selector", "#episodes a").click()
        wait_until(lambda: "missing b" in "".join(texts(page, "#mistakes li")))
        resize(page, 375, 700)
        assert page.execute_script("return document.documentElement.scrollWidth") <= 375
        assert page.current_url.endswith("#id=2")
        assert texts(page, "#strip .block") == ["a", "c"]
        page.find_element("id", "back").click()
        wait_until(lambda: page.find_element("id", "shift").is_displayed())
        assert page.current_url.endswith("#day=2026-03-02&faulty=on")
        assert page.execute_script("return document.documentElement.scrollWidth") <= 375
        assert not page.find_elements("tag name", "img")
        assert not script_errors(page)
