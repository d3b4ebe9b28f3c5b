"""The camera page with the real pose model, the real server and a real daemon. Clips of a real
person are the webcam."""

import os
from pathlib import Path

import cv2
import pytest
from browser import chromium, script_errors, webcam
from camera_rig import Page, gep_camera
from conftest import RELEASE_BIN, ROOT, wait_until

import gepd

CLIPS = Path(os.environ.get("GEP_DATA", ROOT.parent / "shared/data")) / "gestures"
POSE = RELEASE_BIN.parent / "share/gepd/pose"
WIDTH, HEIGHT, FRAMES, MARK = 320, 240, 3, 8

CORNER = """
    const pen = new OffscreenCanvas(1, 1).getContext("2d");
    pen.drawImage(document.querySelector("video"), 2, 2, 1, 1, 0, 0, 1, 1);
    return pen.getImageData(0, 0, 1, 1).data[0];"""


class Webcam:
    """Chromium reads this file anew for each frame, in a loop. So the person holds a pose until the
    test writes another over it, and nothing depends on the machine's speed. A corner changes
    between black and white with each pose."""

    def __init__(self, path):
        self.path, self.white = path, False
        path.touch()

    def write(self, clip, start):
        self.white = not self.white
        capture = cv2.VideoCapture(str(CLIPS / clip))
        pictures = [capture.read()[1] for _ in range(start + FRAMES)][start:]
        film = f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F5:1 Ip A1:1 C420jpeg\n".encode()
        for picture in pictures:
            small = cv2.resize(picture, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
            small[:MARK, :MARK] = 255 * self.white
            film += b"FRAME\n" + cv2.cvtColor(small, cv2.COLOR_BGR2YUV_I420).tobytes()
        with self.path.open("r+b") as file:
            file.write(film)

    def show(self, driver, clip, start):
        self.write(clip, start)
        wait_until(lambda: (driver.execute_script(CORNER) > 128) == self.white)


def test_a_taught_recipe_reports_the_step_that_is_left_out(tmp_path):
    """The lesson is from the teaching spans of poses.csv, and the performance from other takes."""
    if not CLIPS.is_dir():
        pytest.exit(f"skipped: the gesture clips are not in {CLIPS}", returncode=77)
    assert POSE.is_dir(), f"run clients/camera/fetch-pose.sh {POSE}"
    camera = Webcam(tmp_path / "webcam.y4m")
    camera.write("bird.mkv", 2)
    with gep_camera(pose=POSE) as server, chromium(900, 700, webcam(camera.path)) as driver, \
            gepd.Subscriber("camera", server.daemon) as robot:
        page = Page(driver)
        page.open(server.address)
        page.begin_teaching()
        page.teach(1, "idle")
        camera.show(driver, "bird.mkv", 24)
        page.teach(2, "eat")
        camera.show(driver, "please.mkv", 28)
        page.teach(3, "bow")
        camera.show(driver, "sorry.mkv", 2)
        assert page.texts("#verdict li") == ["✓ It tells all 3 actions apart."]

        page.click("#to-recipe")
        assert page.find("#recipe-text").get_property("value") == (
            "# My task\n\n1. eat (about 3 s)\n2. bow (about 3 s)\n")
        page.click("#to-perform")
        page.wait_for("#cue", "First: eat")
        camera.show(driver, "sorry.mkv", 28)
        page.wait_for("#mistakes", "“eat” was left out.")
        page.wait_for("#checklist .current", "bow")
        page.click("#finish")
        page.wait_for("#cue", "Finished")
        assert page.texts("#checklist .skipped .words") == ["eat"]
        assert page.texts("#checklist .done .words") == ["bow"]

        while not isinstance(episode := robot.receive(), gepd.Episode):
            pass
        assert [m.label for m in episode.mistakes if m.kind == "missing"] == ["eat"]
        assert [entry for entry in script_errors(driver) if entry["level"] == "SEVERE"] == []
