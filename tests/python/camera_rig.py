"""`gep camera` on private sockets, and a person's hands on its page."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from browser import texts
from conftest import ROOT, wait_until
from selenium.webdriver.common.by import By

import gepd

SIMULATED_POSE = ROOT / "tests/support/simulated_pose"


class Camera:
    def __init__(self, process, folder):
        self.process, self.folder = process, folder
        self.address = process.stdout.readline().strip()
        self.daemon = gepd.Daemon(*(f"ipc://{folder}/sockets/{name}"
                                    for name in ("ingest", "publish", "control")))

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def daemon_process(self):
        task = Path(f"/proc/{self.process.pid}/task/{self.process.pid}")
        return int(wait_until((task / "children").read_text))

    def stop(self):
        self.process.terminate()
        assert self.process.wait() == 0, self.log


@contextmanager
def gep_camera(*flags, pose=SIMULATED_POSE):
    """With no flags, it starts its own daemon. It must stop cleanly, unless a test has ended it."""
    with TemporaryDirectory() as folder, open(f"{folder}/log", "w") as log:
        command = ["gep", "camera", "--listen", "127.0.0.1:0", "--pose", pose,
                   *(flags or ["--sockets", f"{folder}/sockets"])]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True,
                              env={**os.environ, "TMPDIR": folder}) as process:
            try:
                camera = Camera(process, Path(folder))
                yield camera
                if process.returncode is None:
                    camera.stop()
            finally:
                process.kill()


class Page:
    def __init__(self, driver):
        self.driver = driver

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        return texts(self.driver, selector)

    def wait_for(self, selector, words):
        try:
            wait_until(lambda: any(words in text for text in self.texts(selector)))
        except AssertionError:
            raise AssertionError(f"no '{words}' in {selector}: {self.find('body').text}") from None

    def click(self, selector):
        wait_until(self.find(selector).is_enabled)
        self.find(selector).click()

    def type(self, selector, words):
        self.find(selector).clear()
        self.find(selector).send_keys(words)

    def open(self, address):
        self.driver.get(address)
        self.wait_for("#cue", "Ready")

    def begin_teaching(self, wait=0, length=1):
        self.click("#own")
        self.type("#wait", wait)
        self.type("#length", length)

    def teach(self, row, name):
        self.type(f"#actions li:nth-child({row}) input", name)
        self.click(f"#actions li:nth-child({row}) .show")
        self.wait_for(f"#actions li:nth-child({row})", "✓")

    def write_recipe(self, recipe):
        self.click("#to-recipe")
        self.type("#recipe-text", recipe)
