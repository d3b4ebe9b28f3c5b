"""The camera page in Chromium, with the real server and daemon. A simulated person stands in for
the pose model, so these need no package and no clips."""

import json
import signal

import cv2
import numpy as np
import pytest
from browser import chromium, in_page, resize, script_errors, webcam
from camera_rig import Page, gep_camera
from conftest import ROOT, wait_until

SAVED = ROOT / "tests/data/camera1/gepd-camera.json"


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    """Drawing video takes most of the time, so the webcam is tiny and slow."""
    film = tmp_path_factory.mktemp("webcam") / "grey.y4m"
    film.write_bytes(b"YUV4MPEG2 W64 H48 F1:1 Ip A1:1 C420jpeg\nFRAME\n" + b"\x80" * (64 * 72))
    with chromium(900, 700, flags=webcam(film)) as started:
        yield started


@pytest.fixture
def camera():
    with gep_camera() as started:
        yield started


@pytest.fixture
def page(driver, camera):
    opened = Page(driver)
    opened.open(camera.address)
    wait_until(lambda: not opened.texts("#notices li"))
    yield opened
    driver.execute_script("localStorage.clear()")
    driver.get("about:blank")
    assert [entry for entry in script_errors(driver) if entry["level"] == "SEVERE"] == []


def pose(page, name):
    page.driver.execute_script("window.simulated = arguments[0]", name)


def test_the_exercise_reports_a_step_that_is_left_out_until_it_is_corrected(page):
    page.click("#try")
    page.wait_for("#cue", "First: Raise your right hand")
    pose(page, "right hand up")
    page.wait_for("#cue", "To do: Raise your left hand")
    assert page.find("#now .chip").text == "right hand up"
    assert page.find("#next .chip").text == "left hand up"
    assert page.find("#left").text[0].isdigit()
    pose(page, "both hands up")
    page.wait_for("#mistakes", "“Raise your left hand” was left out.")
    page.click("#checklist .skipped")
    page.wait_for("#checklist .done", "Raise your left hand not seen")
    assert "left out" not in page.find("#mistakes").text
    resize(page.driver, 360, 700)
    assert page.driver.execute_script("return document.documentElement.scrollWidth") <= 360
    resize(page.driver, 900, 700)


def test_teaching_names_what_it_confuses_and_the_recipe_its_faulty_line(page, tmp_path):
    page.begin_teaching(wait=1)
    page.click("#actions .show")
    page.wait_for("#actions li", "✓")
    page.type("#wait", 0)
    pose(page, "left hand up")
    page.teach(2, "<b>wave</b>")
    page.teach(3, "hail")
    assert sorted(page.texts("#verdict .chip")) == ["<b>wave</b>", "hail"]
    page.click("#actions li:nth-child(3) .remove")
    assert page.texts("#verdict li") == ["✓ It tells all 2 actions apart."]

    page.click("#to-recipe")
    page.wait_for("#remarks", "fine")
    page.find("#recipe-text").send_keys("2. jump")
    page.wait_for("#remarks", "Line 4: 'jump' matches no label")
    assert page.texts("#line-numbers .faulty") == ["4"]
    assert not page.find("#to-perform").is_enabled()

    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior",
                                {"behavior": "allow", "downloadPath": str(tmp_path)})
    page.click("#save-recipe")
    saved = tmp_path / "gepd-camera.json"
    wait_until(lambda: saved.exists() and saved.stat().st_size)
    assert json.loads(saved.read_text())["recipe"].endswith("2. jump")
    page.driver.execute_script("localStorage.clear()")
    page.open(page.driver.current_url)
    page.click("#own")
    page.find("#load-file").send_keys(str(saved))
    page.wait_for("#verdict", "all 2 actions")
    pose(page, "right hand up")  # It was taught with the left, and either will do.
    page.wait_for("#sees", "<b>wave</b>")


def test_a_file_of_format_1_loads_and_is_performed_on_a_video_file(page, tmp_path):
    page.click("#own")
    page.find("#load-file").send_keys(str(SAVED))
    page.wait_for("#verdict", "all 3 actions")
    (tmp_path / "cut.json").write_text(SAVED.read_text()[:500])
    page.find("#load-file").send_keys(str(tmp_path / "cut.json"))
    page.wait_for("#notices", "cut.json was not loaded")
    page.open(page.driver.current_url)  # The browser has kept the lesson.

    page.find("#open-video-file").send_keys(str(tmp_path / "cut.json"))
    page.wait_for("#notices", "cannot play cut.json")
    film = str(tmp_path / "v.webm")
    writer = cv2.VideoWriter(film, cv2.VideoWriter_fourcc(*"VP80"), 10, (64, 48))
    for _ in range(20):
        writer.write(np.zeros((48, 64, 3), np.uint8))
    writer.release()
    pose(page, "hand on chest")
    page.find("#open-video-file").send_keys(film)
    page.click("nav [data-stage=perform]")
    page.wait_for("#cue", "Finished")
    assert page.texts("#checklist .done .words") == ["bow"]
    page.click("nav [data-stage=exercise]")  # The film shows its last step from the first frame on.
    page.wait_for("#cue", "Finished")
    assert page.texts("#mistakes .bad")


def test_it_says_what_is_missing(page, camera, tmp_path):
    pose(page, None)
    page.wait_for("#cue", "Nobody is in view")
    page.driver.execute_script("""
        navigator.mediaDevices.getUserMedia = async () => {
          throw new DOMException("", "NotAllowedError");
        };
        document.querySelector("#use-camera").click();""")
    page.wait_for("#notices", "The camera was refused")
    camera.process.send_signal(signal.SIGTERM)
    page.wait_for("#notices", "the daemon is away")
    camera.process.wait()
    endpoints = [word for name in ("ingest", "publish", "control")
                 for word in (f"--{name}", f"ipc://{tmp_path}/{name}")]
    with gep_camera(*endpoints, pose=tmp_path) as bare:
        page.driver.get(bare.address)
        page.wait_for("#notices", "The daemon is away")
        page.wait_for("#notices", "To fetch @mediapipe/pose from npm, run:")


def test_any_rate_gives_ten_frames_a_second(page):
    """The first label holds up to 1.25 s, which is half of the thirteenth frame."""
    for rate in (0.8, 4, 60):
        frames = in_page(page.driver, ["resampler"], """
            const resample = page.resampler(10, 0), rate = arguments[0];
            return Array.from({ length: 2.5 * rate + 1 }, (_, i) => (
              resample(i / rate, i <= 1.25 * rate ? [1, 0] : [0, 1]))).flat();""", rate)
        assert [frame[0] for frame in frames[:24]] == pytest.approx([1] * 12 + [0.5] + [0] * 11)


def test_a_posture_depends_on_neither_position_nor_size(page):
    """The shoulders are 2 apart, around (5, 5), and the left hand is 3 to the left and 1 up."""
    for scale, shift in ((1, 0), (0.1, 0.3)):
        hand = in_page(page.driver, ["posture"], """
            const [scale, shift] = arguments;
            const at = { leftShoulder: [6, 5], rightShoulder: [4, 5], leftHand: [8, 4] };
            return page.postureOf(page.makePosture(joint => {
              const [x, y] = (at[joint] || [5, 4]).map(value => scale * value + shift);
              return { x, y, visibility: 1 };
            })).leftHand;""", scale, shift)
        assert hand == pytest.approx({"x": 1.5, "y": -0.5})
