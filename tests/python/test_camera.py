"""The camera demo, on videos made here: a coloured disc that wanders about one place."""

import subprocess
import sys

import cv2
import numpy as np
import onnx
import pytest
from conftest import ROOT, wait_until
from onnx import helper, numpy_helper

import gepd
from gepd.camera import live
from gepd.camera.classifiers import TaughtClassifier
from gepd.camera.overlay import GREEN, RED, colour_of, draw_prediction
from gepd.camera.video import Source

FPS = 10
DISCS = {"red": ((40, 40, 220), 80), "green": ((40, 220, 40), 160), "blue": ((220, 40, 40), 240)}


def film(path, actions, seconds, seed):
    random = np.random.default_rng(seed)
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), FPS, (320, 240))
    for action in np.repeat(actions, seconds * FPS):
        picture = random.integers(90, 130, (240, 320, 3), np.uint8)
        colour, x = DISCS[action]
        cv2.circle(picture, (x + int(random.integers(-15, 15)), 130), 50, colour, -1)
        writer.write(picture)
    writer.release()
    return path


def camera(*arguments):
    return subprocess.run([sys.executable, "-m", "gepd.camera", *map(str, arguments)],
                          capture_output=True, text=True, timeout=100)


def changes(done):
    assert done.returncode == 0, done.stderr
    return [(float(line.split()[0]), line.split(": ")[1]) for line in done.stdout.splitlines()]


def test_teach_and_then_run_on_a_new_video(tmp_path):
    taught = camera("teach", tmp_path / "taught", "--actions", "red,green,blue", "--seconds", 3,
                    "--source", film(tmp_path / "lesson.avi", ["red", "green", "blue"], 3, 1),
                    "--output", tmp_path / "prompts.avi")
    assert taught.returncode == 0, taught.stderr
    seen = changes(camera("run", "--taught", tmp_path / "taught", "--output", tmp_path / "out.avi",
                          "--source", film(tmp_path / "new.avi", ["red", "green", "blue"], 4, 2)))
    assert [words for _, words in seen[:2]] == ["red, next green", "green, next blue"]
    assert [when for when, _ in seen] == pytest.approx([0, 4, 8], abs=1)

    drawn = cv2.VideoCapture(str(tmp_path / "out.avi"))
    assert drawn.get(cv2.CAP_PROP_FRAME_COUNT) == 12 * FPS
    drawn.set(cv2.CAP_PROP_POS_FRAMES, 12 * FPS - 1)
    # The strip spans 15 s back and 3 s ahead, so green's middle, 6 s ago, is half way across.
    assert drawn.read()[1][-2, 170] == pytest.approx(colour_of("green"), abs=25)
    drawn.set(cv2.CAP_PROP_POS_FRAMES, 12 * FPS - 1)
    assert drawn.read()[1][-20, 190] == pytest.approx(colour_of("green"), abs=25)  # the classifier


def test_an_onnx_classifier(tmp_path):
    """The network's logits are 60 times the mean of each colour."""
    tensor = helper.make_tensor_value_info
    graph = helper.make_graph(
        [helper.make_node("GlobalAveragePool", ["picture"], ["means"]),
         helper.make_node("Flatten", ["means"], ["flat"]),
         helper.make_node("Gemm", ["flat", "weights", "bias"], ["logits"], transB=1)], "colours",
        [tensor("picture", onnx.TensorProto.FLOAT, [1, 3, 32, 32])],
        [tensor("logits", onnx.TensorProto.FLOAT, [1, 3])],
        [numpy_helper.from_array(np.eye(3, dtype="f") * 60, "weights"),
         numpy_helper.from_array(np.zeros(3, "f"), "bias")])
    onnx.save(helper.make_model(graph), tmp_path / "net.onnx")
    model = tmp_path / "m.gep"
    arguments = ("run", "--onnx", tmp_path / "net.onnx", "--size", 32, 32, "--model", model,
                 "--source", film(tmp_path / "v.avi", ["blue", "red"], 3, 3),
                 "--output", tmp_path / "out.mp4")
    model.write_text("%labels red green blue\nS -> 'blue' 'red' 'green'")
    assert [words for _, words in changes(camera(*arguments))] == ["blue, next red",
                                                                   "red, next green"]
    model.write_text("S -> 'blue' 'red'")
    refused = camera(*arguments)
    assert refused.returncode == 1 and "length 3, but the model has 2" in refused.stderr


def test_a_stored_classifier_of_format_1_opens():
    """Its weights are 0 and its biases ln 1 and ln 3."""
    classify = TaughtClassifier.load(ROOT / "tests/data/format1/classifier.npz")
    assert classify(np.zeros((48, 64, 3), np.uint8)) == pytest.approx([0.25, 0.75])


def test_the_overlay_has_the_checklist_at_its_side_and_leaves_the_middle_free(tmp_path):
    (tmp_path / "m.gep").write_text("%labels a b c\n%fps 5\nS -> 'a' 'b' 'c'")
    stream = gepd.Model.load(tmp_path / "m.gep").stream()
    predictions = [stream.push(label) for label in "a" * 10 + "c" * 10]
    drawn = draw_prediction(np.full((960, 1280, 3), 60, np.uint8), predictions[-1],
                            plan=stream.plan())
    assert (drawn[:800, 320:960] == 60).all()
    side = drawn[:800, 960:].astype(int)
    done, skipped = (np.nonzero((abs(side - colour) < 30).all(axis=2))[0].mean()
                     for colour in (GREEN, RED))
    assert done < skipped


def test_a_daemon_gives_the_checklist_too(rig, tmp_path):
    with Source(str(film(tmp_path / "v.avi", ["red"], 1, 4))) as source, \
            live.through_daemon(source, rig.start(), "camera") as decode:
        plan = wait_until(lambda: decode([1, 0, 0])[1])
    assert [step.label for step in plan.steps] == ["a", "b", "c"]
