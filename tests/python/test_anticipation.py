"""gep learn's read-out and gep eval's scores for a robot, against NumPy on `gep parse`'s output.

The videos are simulated, with a classifier that is often wrong and always sure.
"""

import json
import subprocess

import numpy as np
import pytest

from conftest import RELEASE_BIN

FPS, HORIZON = 2, 6
LABELS = ["idle", "a", "b", "c", "d"]


def gep(*arguments):
    return subprocess.check_output([RELEASE_BIN / "gep", *map(str, arguments)], text=True)


def simulate(random):
    truth = [0] * 3
    for label in [1, *random.permutation([2, 3]), 4]:
        truth += [label] * int(random.integers(6, 12) * (1 + label % 2)) + [0] * random.integers(3)
    seen = np.array(truth)
    for start in range(0, len(seen), 5):
        if random.random() < 0.35:
            seen[start:start + 5] = random.integers(len(LABELS))
    return np.array(truth), np.eye(len(LABELS))[seen] * 0.98 + 0.004


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("videos"), np.random.default_rng(7)
    (folder / "truth").mkdir()
    (folder / "probs").mkdir()
    (folder / "labels").write_text("\n".join(LABELS))
    truths = {}
    for number in range(180):
        truths[f"v{number}"], probs = simulate(random)
        (folder / f"truth/v{number}.txt").write_text(
            "\n".join(LABELS[k] for k in truths[f"v{number}"]))
        np.save(folder / f"probs/v{number}.npy", probs)
    (folder / "train").write_text("\n".join(list(truths)[:80]))
    (folder / "test").write_text("\n".join(list(truths)[80:]))
    data = ("--truth", folder / "truth", "--probs", folder / "probs")
    # Settings that take the classifier at its word leave the read-out something to do.
    gep("learn", *data, "--list", folder / "train", "--labels", folder / "labels", "--fps", FPS,
        "--background", "idle", "--scale", 1, "--adapt", 0, "--onset", 0, "--steady", 2,
        "--floor", 0.001, "--escape", 0.05, "-o", folder / "m.gep")

    def evaluate(*more):
        return json.loads(gep("eval", "--json", "--model", folder / "m.gep", *data,
                              "--list", folder / "test", *more))["gep"]

    played = [(truths[name], [json.loads(line) for line in gep(
        "parse", "--online", "--model", folder / "m.gep", folder / f"probs/{name}.npy"
    ).splitlines()]) for name in list(truths)[80:]]
    return evaluate("--svg", folder / "r.svg"), evaluate("--readout", 0), played, folder


def calibration_error(pairs):
    p, right = np.array(pairs, float).T
    return 100 * np.abs(np.bincount(np.minimum(p * 10, 9).astype(int), p - right)).sum() / len(p)


def coming(truth, frame):
    """The wait for the next action in frames, and its label."""
    starts = [f for f in range(frame + 1, len(truth)) if truth[f] and truth[f] != truth[f - 1]]
    return (starts[0] - frame, truth[starts[0]]) if starts else (None, None)


def test_the_read_out_calibrates_new_videos(videos):
    fitted, plain, _, _ = videos
    for name in ("current", "next", "future"):
        assert fitted["calibration"][name] < plain["calibration"][name] / 3
    assert fitted["calibration"]["segment"] < plain["calibration"]["segment"]
    assert 72 < fitted["when"]["coverage"] < 88
    assert fitted["accuracy"] == plain["accuracy"]


def test_probabilities_stay_consistent(videos):
    for p in (p for _, predictions in videos[2] for p in predictions):
        assert sum(p["current"]["probs"]) == pytest.approx(1, abs=1e-5)
        assert sum(p["next"]["probs"]) + p["next"]["end"] == pytest.approx(1, abs=1e-5)
        assert all(np.array(p["next"]["soon"]) <= p["next"]["probs"])
        assert p["next"]["when"] == sorted(p["next"]["when"])


def test_the_scores_of_when_soon_and_future(videos):
    card, _, played, folder = videos
    waits, soon, last, continues, changes = [], [], [], [], []
    for truth, predictions in played:
        for frame, p in enumerate(predictions):
            wait, label = coming(truth, frame)
            top = np.argmax(p["next"]["soon"])
            soon.append((p["next"]["soon"][top], label == top and wait <= HORIZON))
            waits += [(wait / FPS, *p["next"]["when"])] if wait else []
            ahead = [LABELS.index(r["label"]) for r in p["future"] for _ in range(r["frames"])]
            for said, later in zip(ahead, truth[frame + 1:]):
                continues.append(p["current"]["id"] == later)
                changes += [said == later] if later != truth[frame] else []
            if frame + HORIZON < len(truth):
                last.append((p["horizon_p"], ahead[-1] == truth[frame + HORIZON]))
    true, earliest, median, latest = np.array(waits).T
    assert [card["when"][key] for key in ("error", "constant", "coverage")] == pytest.approx(
        [np.abs(median - true).mean(), np.abs(np.median(true) - true).mean(),
         100 * np.mean((earliest <= true) & (true <= latest))], abs=1e-3)
    assert [card["calibration"]["soon"], card["calibration"]["future"], card["ahead"]["continues"],
            card["ahead"]["changes"]] == pytest.approx(
        [calibration_error(soon), calibration_error(last), 100 * np.mean(continues),
         100 * np.mean(changes)], abs=1e-3)
    assert "false acts a minute" in (folder / "r.svg").read_text()


def test_the_table_of_acting_once(videos):
    card, _, played, _ = videos
    for row in card["acting"]["table"]:
        warnings, false = [], 0
        for truth, predictions in played:
            before, acted, served = None, {}, set()
            for frame, p in enumerate(predictions):
                top = int(np.argmax(p["next"]["soon"]))
                now = top if p["next"]["soon"][top] >= row["threshold"] else None
                if now not in (None, before) and frame >= acted.get(now, -99) + 2 * HORIZON:
                    acted[now] = frame
                    wait, label = coming(truth, frame)
                    if label == now and wait <= 2 * HORIZON and frame + wait not in served:
                        served.add(frame + wait)
                        warnings.append(wait / FPS)
                    else:
                        false += 1
                before = now
        assert (row["anticipated"], row["false"]) == (len(warnings), false)
        assert row["warning"] == pytest.approx(np.mean(warnings or [0]))
    assert card["acting"]["table"][3]["anticipated"] > 20


def test_durations_are_unbiased_and_as_narrow_as_the_data(tmp_path):
    (tmp_path / "truth").mkdir()
    (tmp_path / "truth/v.txt").write_text("a\n" * 12 + "b\n" * 12)
    learned = gep("learn", "--truth", tmp_path / "truth", "--fps", 10)
    _, _, mean, deviation = next(line for line in learned.splitlines()
                                 if line.startswith("%duration a")).split()
    assert float(mean) == 1.2 and float(deviation) < 0.4
