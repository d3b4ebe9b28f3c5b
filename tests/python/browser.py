"""Headless Chromium."""

import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

# The pose model needs WebGL, which Chromium gives without a GPU only on request.
SOFTWARE_WEBGL = "enable-unsafe-swiftshader"


@contextmanager
def chromium(width=1200, height=900, flags=()):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 "disable-dev-shm-usage", "no-proxy-server",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", *flags):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
    try:
        resize(driver, width, height)
        yield driver
    finally:
        driver.quit()


def resize(driver, width, height):
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})


def texts(driver, selector):
    return driver.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector)


def script_errors(driver):
    return [entry for entry in driver.get_log("browser") if entry["source"] != "network"]


def webcam(path):
    """The flags that make a .y4m file the camera."""
    return ["use-fake-device-for-media-stream", "use-fake-ui-for-media-stream", SOFTWARE_WEBGL,
            f"use-file-for-fake-video-capture={path}"]


def in_page(driver, modules, body, *arguments):
    """Runs the body of an async function with `arguments`, and the exports of the page's modules as
    `page`."""
    result = driver.execute_async_script(f"""
        const done = arguments[arguments.length - 1];
        Promise.all({modules}.map(name => import(`/${{name}}.js`)))
          .then(async all => {{ const page = Object.assign({{}}, ...all); {body} }})
          .then(value => done({{ value }}), error => done({{ error: String(error) }}));
        """, *arguments)
    assert "error" not in result, result["error"]
    return result.get("value")
