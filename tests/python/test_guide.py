"""The files and commands of the README and the guide, as they stand there."""

import os
import re
import subprocess

from conftest import RELEASE_BIN, ROOT


def follow(page, rig, folder):
    text = (ROOT / page).read_text()
    for name, content in re.findall(r"as `([\w.]+)`[^`]*```\w+\n(.*?)```", text, re.DOTALL):
        (folder / name).write_text(content)
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    # The daemon gets sockets of its own, and the replay repeats until the watcher has seen one.
    script = re.sub(r"\b(gepd|gep send|gep watch) ", rf"\1 {' '.join(rig.flags)} ", script)
    script = script.replace("gep watch", "until gep status " + " ".join(rig.flags) +
                            " >/dev/null 2>&1; do sleep 0.1; done; gep watch")
    script = script.replace("(sleep 1; gep send", "(while sleep 1; do gep send").replace(
        "--speed 4)", "--speed 40; done) >/dev/null 2>&1").replace("kill %1", "kill %2 %1")
    done = subprocess.run(["bash", "-e", "-c", script], cwd=folder, capture_output=True, text=True,
                          env={**os.environ, "PATH": f"{RELEASE_BIN}:{os.environ['PATH']}"},
                          timeout=240)
    assert done.returncode == 0, done.stderr
    assert "forgot episode" in done.stdout
    return done.stdout + done.stderr


def test_the_readme_can_be_followed(rig, tmp_path):
    follow("README.md", rig, tmp_path)
    parsed = subprocess.check_output(["gep", "parse", "--model", "tea.gep", "forgot.csv"],
                                     cwd=tmp_path, text=True)
    assert "missing add_teabag" in parsed


def test_the_guide_can_be_followed(rig, tmp_path):
    said = follow("docs/guide.md", rig, tmp_path)
    assert "missing add_teabag" in said
    assert "Nothing looks wrong" in said
    assert "5 of 5 videos follow the plan" in said
    assert (tmp_path / "take1.csv").read_text().startswith("video,start_frame,end_frame,label")
