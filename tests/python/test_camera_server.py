"""`gep camera` as its page sees it, through real sockets and a real daemon."""

import json
import os
import signal
import subprocess
import urllib.error
import urllib.request
from contextlib import closing
from pathlib import Path

import pytest
import websocket
from camera_rig import SIMULATED_POSE, gep_camera
from conftest import ROOT, wait_until

import gepd

LABELS = ["idle", "pour", "stir it", "drink"]
RECIPE = "# Tea\n1. Pour\n2. Stir it\n3. Drink\n"
TOO_BIG, NOT_JSON, AGAINST_POLICY = 1009, 1007, 1008  # RFC 6455, 7.4.1


class Socket:
    def __init__(self, camera, **options):
        self.socket = websocket.create_connection(
            camera.address.replace("http", "ws") + "socket", timeout=60, **options)

    def send(self, op, **keys):
        self.socket.send(json.dumps({"op": op, **keys}))

    def wait(self, kind, condition=lambda message: True):
        while True:
            message = json.loads(self.socket.recv())
            if message["kind"] == kind and condition(message):
                return message

    def published(self, topic):
        return self.wait("published", lambda message: topic in message)[topic]

    def wait_for_daemon(self, present=True):
        return self.wait("state", lambda state: state["daemon"] == present)

    def start(self, labels=LABELS, recipe=RECIPE):
        self.send("start", labels=labels, recipe=recipe)
        self.wait("started")

    def perform(self, *actions, labels=LABELS, **keys):
        for action in actions:
            for _ in range(20):
                self.send("frame", probs=[0.9 if a == action else 0.03 for a in labels], **keys)

    def close_code(self):
        while (frame := self.socket.recv_frame()).opcode != websocket.ABNF.OPCODE_CLOSE:
            pass
        return int.from_bytes(frame.data[:2], "big")

    def close(self):
        self.socket.close()


@pytest.fixture
def camera():
    with gep_camera() as started:
        yield started


@pytest.fixture
def page(camera):
    with closing(Socket(camera)) as opened:
        opened.wait_for_daemon()
        yield opened


def get(address, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(urllib.request.Request(address, headers=headers))
    except urllib.error.HTTPError as refusal:
        return refusal


def missing(episode):
    return [m["label"] for m in episode["mistakes"] if m["kind"] == "missing"]


def test_the_page_and_a_robot_both_hear_of_a_step_that_is_left_out(camera, page):
    with gepd.Subscriber(None, camera.daemon) as robot:
        robot.receive()
        page.start()
        page.perform("idle", "pour", "drink", stream="elsewhere")
        page.send("end")
        assert missing(page.published("episode")) == ["stir it"]
        while not isinstance(episode := robot.receive(), gepd.Episode):
            pass
    assert episode.stream == "camera"
    assert episode.end == 60
    assert [m.label for m in episode.mistakes if m.kind == "missing"] == ["stir it"]


def test_a_new_start_has_its_own_recipe_and_hears_nothing_of_the_old_one(page):
    page.start()
    page.perform("idle", "pour")
    page.start(["rest", "wave"], "1. Wave")
    page.perform("rest", labels=["rest", "wave"])
    assert page.wait("published")["prediction"]["frame"] == 0
    assert [step["label"] for step in page.published("plan")["steps"]] == ["wave"]


def test_a_second_page_takes_over_and_the_first_is_told(camera, page):
    page.start()
    with closing(Socket(camera)) as other:
        other.start()
        assert "another page" in page.wait("stopped")["message"]


def test_a_page_that_closes_ends_the_stream(camera, page):
    page.start()
    page.perform("pour")
    page.published("prediction")
    page.close()
    with gepd.Control(camera.daemon) as control:
        wait_until(lambda: not control.request("streams")["streams"])


def test_a_faulty_message_gets_its_reason(page):
    page.send("check", id=7, labels=LABELS, recipe="# Tea\n1. Pour\n2. Drnk\n")
    checked = page.wait("checked")
    assert checked["id"] == 7
    assert checked["error"].startswith("recipe.md:3:1: 'Drnk' matches no label")
    page.send("start", labels=["idle", 5], recipe=RECIPE)
    assert "list of 2 to 32 names" in page.wait("stopped")["message"]
    page.send("start", labels=LABELS)
    assert "no recipe" in page.wait("stopped")["message"]
    page.send("reload")
    assert "op must be" in page.wait("error")["message"]
    page.start()
    page.send("frame", probs=[1, 0])
    assert page.published("error")["code"] == "wrong_length"


def test_other_sites_get_neither_the_page_nor_a_socket(camera):
    assert get(camera.address).status == 200
    assert get(camera.address, Host="other.example").status == 403
    assert get(camera.address, Origin="http://other.example").status == 403
    for options in ({"origin": "http://other.example"},
                    {"host": "other.example", "origin": "http://other.example"}):
        with pytest.raises((websocket.WebSocketException, ConnectionError)):
            Socket(camera, **options)


def test_size_and_form_and_the_number_of_pages_are_bounded(camera):
    for sent, code in (('{"op": "%s"}' % ("x" * 16384), TOO_BIG), ("[1]", NOT_JSON)):
        page = Socket(camera)
        page.socket.send(sent)
        assert page.close_code() == code
        page.close()
    pages = [Socket(camera) for _ in range(9)]
    assert pages[-1].close_code() == AGAINST_POLICY


def test_the_rate_is_bounded(camera, page):
    """The server stands still while they are sent, so they come at once on any machine."""
    camera.process.send_signal(signal.SIGSTOP)
    for _ in range(400):
        page.send("check")
    for _ in range(100):
        page.send("check", recipe="")
    camera.process.send_signal(signal.SIGCONT)
    assert page.wait("error")["code"] == "limit"


def test_only_the_pose_package_is_served_from_its_folder(tmp_path):
    (tmp_path / "notes.txt").write_text("private")
    with gep_camera(pose=tmp_path) as camera, closing(Socket(camera)) as page:
        assert f"fetch-pose {tmp_path}" in page.wait("state")["pose_advice"]
        assert f"fetch-pose {tmp_path}" in camera.log
        assert b"<video" in get(camera.address).read()
        script = (SIMULATED_POSE / "pose.js").read_bytes()
        (tmp_path / "pose.js").write_bytes(script)
        page.wait("state", lambda state: state["pose_advice"] is None)
        assert get(f"{camera.address}pose/pose.js").read() == script
        assert get(f"{camera.address}pose/notes.txt").status == 404


def test_its_daemon_is_started_again_and_ends_with_it(camera, page):
    os.kill(camera.daemon_process(), signal.SIGKILL)
    page.wait_for_daemon(present=False)
    page.wait_for_daemon()
    page.start()
    assert "the daemon has ended (Killed)" in camera.log
    status = Path(f"/proc/{camera.daemon_process()}/status")
    camera.process.kill()
    camera.process.wait()

    def has_ended():
        try:
            return "zombie" in status.read_text()
        except OSError:
            return True

    wait_until(has_ended)


def test_stopping_leaves_no_files(camera, page):
    camera.stop()
    assert not list(camera.folder.glob("gep-camera-*"))


def test_a_given_daemon_keeps_its_model(rig):
    with gep_camera(*rig.flags) as camera, closing(Socket(camera)) as page:
        assert not page.wait("state")["daemon"]
        page.send("start", labels=LABELS, recipe=RECIPE)
        assert "no daemon answers" in page.wait("stopped")["message"]
        rig.start("%labels a b rest\n%background rest\nS -> 'b' 'a'")
        assert page.wait_for_daemon()["fixed_model"] == {
            "name": "m", "labels": ["a", "b", "rest"], "background": "rest"}
        page.start(["rest", "a"])
        page.perform("rest", "a", labels=["rest", "a"])
        page.send("end")
        assert missing(page.published("episode")) == ["b"]


def test_a_given_daemon_takes_the_recipe_through_its_model_file(rig, tmp_path):
    rig.start()
    with gep_camera(*rig.flags, "--model-file", rig.folder / "m.gep") as camera, \
            closing(Socket(camera)) as page:
        assert page.wait_for_daemon()["fixed_model"] is None
        page.start()
        page.perform("idle")
        assert page.published("plan")["goal"] == "Tea"
    with gep_camera(*rig.flags, "--model-file", tmp_path / "other.gep") as camera, \
            closing(Socket(camera)) as page:
        page.wait_for_daemon()
        page.send("start", labels=["idle", "wave"], recipe="1. Wave")
        assert "does not serve the recipe" in page.wait("stopped")["message"]


def test_a_package_with_another_checksum_is_refused(tmp_path):
    npm = tmp_path / "npm"
    npm.write_text("#!/bin/sh\nmkdir package; touch package/pose.js; tar -czf pose.tgz package\n")
    npm.chmod(0o755)
    done = subprocess.run([ROOT / "clients/camera/fetch-pose.sh", tmp_path / "pose"], text=True,
                          env={"PATH": f"{tmp_path}:{os.environ['PATH']}"}, capture_output=True)
    assert done.returncode == 1
    assert "wrong checksum" in done.stderr
    assert not (tmp_path / "pose").exists()
