"""The guide's files and commands, as they stand there."""

import re
import subprocess

from conftest import ROOT


def test_the_guide_can_be_followed(rig, tmp_path):
    guide = (ROOT / "docs/guide.md").read_text()
    for name, content in re.findall(r"as `([\w.]+)`[^`]*```\w+\n(.*?)```", guide, re.DOTALL):
        (tmp_path / name).write_text(content)
    script = "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL))
    # The daemon gets sockets of its own, and the replay repeats until the watcher has seen one.
    script = re.sub(r"\b(gepd|gep send|gep watch) ", rf"\1 {' '.join(rig.flags)} ", script)
    script = script.replace("gep watch", "until gep status " + " ".join(rig.flags) +
                            " >/dev/null 2>&1; do sleep 0.1; done; gep watch")
    script = script.replace("(sleep 1; gep send", "(while sleep 1; do gep send").replace(
        "--speed 4)", "--speed 40; done) >/dev/null 2>&1").replace("kill %1", "kill %2 %1")
    done = subprocess.run(["bash", "-e", "-c", script], cwd=tmp_path, capture_output=True,
                          text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert "missing add_teabag" in done.stdout and "Nothing looks wrong" in done.stdout
    assert "forgot episode" in done.stdout
    assert (tmp_path / "take1.csv").read_text().startswith("video,start_frame,end_frame,label")
