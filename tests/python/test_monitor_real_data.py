"""The page, against a daemon that replays 50 Salads."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, script_errors, texts
from conftest import ROOT, wait_until

import gepd

SALADS = Path(os.environ.get("GEP_DATA", ROOT.parent / "shared/data"), "salads-mid")


def test_the_page_shows_what_the_decoder_says_before_and_after_a_restart(rig, monitor):
    if not SALADS.exists():
        pytest.exit(f"skipped: the public data sets are not in {SALADS.parent}", returncode=77)
    video = SALADS / "probs/rgb-05-1.npy"
    expected = [json.loads(line) for line in subprocess.check_output(
        ["gep", "parse", "--online", "--model", SALADS / "starter.gep", video]).splitlines()]
    frames = np.load(video)
    address = monitor(*rig.flags)
    with chromium() as page:
        page.get(f"{address}#0/salad")
        for stops in ((100, 400), (700,)):
            daemon = rig.start(SALADS / "starter.gep")
            wait_until(lambda: "●" in "".join(texts(page, "#daemons")))
            sender = gepd.Sender("salad", daemon)
            for stop in stops:
                while sender.sent < stop:
                    sender.send(frames[sender.sent])
                p = expected[stop - 1]
                clock = f"At {stop // 180}:{stop // 3 % 60:02}"
                wait_until(lambda: clock in texts(page, "#clock")[0]
                           and texts(page, "#now .chip, #next .chip") == [p["current"]["label"],
                                                                          p["next"]["label"]])
                assert p["raw"] in texts(page, "#legend .chip")
                assert texts(page, "#next-bars span")[0] in (p["next"]["label"], "nothing more")
            rig.kill()
            sender.close(timeout=0)
            wait_until(lambda: "no heartbeat" in texts(page, "#daemons")[0])
        assert not script_errors(page)
