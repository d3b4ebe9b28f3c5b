"""The journal, its report and its page, through kills and faults."""

import csv
import json
import re
import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing
from urllib.request import urlopen

import pytest
from browser import chromium, resize, script_errors, texts
from conftest import ROOT, wait_until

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
    with closing(sqlite3.connect(journal.path)) as db:
        db.executescript(re.search(r"```sql(.*?)```", (ROOT / "docs/journal.md").read_text(),
                                   re.DOTALL)[1])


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
        assert done.returncode == 1 and "no journal" in done.stderr and path.read_bytes() == before


def test_the_sample_of_format_1_opens(tmp_path):
    path = shutil.copy(ROOT / "tests/data/journal1/journal.db", tmp_path)
    assert [len(e["mistakes"]) for e in episodes(path)] == [0, 1, 0]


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
        page.find_element("name", "faulty").click()
        wait_until(lambda: texts(page, "#episodes a") == [f"09:16:02 {HOSTILE}"])
        page.find_element("css selector", "#episodes a").click()
        wait_until(lambda: "missing b" in "".join(texts(page, "#mistakes li")))
        resize(page, 375, 700)
        assert page.execute_script("return document.documentElement.scrollWidth") <= 375
        assert page.current_url.endswith("#id=2") and not script_errors(page)
