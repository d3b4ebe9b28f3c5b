"""./run bench camera [FOLDER]: how often the camera page's taught classifier is right.

The page's own pose model and classifier run in Chromium, on every frame of each clip in turn. It is
taught on the `teach` spans of the folder's poses.csv, and scored on the frames of each other use.
A span's end is excluded. A frame in which nobody is found counts as wrong."""

import base64
import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
from browser import SOFTWARE_WEBGL, chromium, in_page

OPEN = "window.landmarker = await page.openLandmarker();"
POSTURE = """
    const picture = new Image();
    picture.src = `data:image/png;base64,${arguments[0]}`;
    await picture.decode();
    const landmarks = await landmarker.find(picture, picture.width, picture.height);
    return landmarks && page.postureOf(landmarks);"""
CHOICES = """
    const { labels, classify } = page.train(arguments[0]);
    return arguments[1].map(posture => {
      const probs = posture && classify(posture);
      return probs && labels[probs.indexOf(Math.max(...probs))];
    });"""


def postures(driver, clip, count):
    driver.execute_script("landmarker.forget()")
    capture = cv2.VideoCapture(str(clip))
    pictures = (cv2.imencode(".png", capture.read()[1])[1] for _ in range(count))
    return [in_page(driver, ["posture"], POSTURE, base64.b64encode(picture).decode())
            for picture in pictures]


def measure(driver, folder):
    with (folder / "poses.csv").open() as file:
        spans = list(csv.DictReader(file))
    in_page(driver, ["landmarker"], OPEN)
    ends = {s["clip"]: max(int(t["end"]) for t in spans if t["clip"] == s["clip"]) for s in spans}
    seen = {clip: postures(driver, folder / clip, end) for clip, end in ends.items()}
    frames = {}
    for span in spans:
        for posture in seen[span["clip"]][int(span["start"]):int(span["end"])]:
            frames.setdefault(span["use"], []).append((span["pose"], posture))
    taught = frames.pop("teach")
    actions = [{"name": name, "examples": [p for pose, p in taught if pose == name and p]}
               for name in dict.fromkeys(pose for pose, _ in taught)]
    print(f"Taught on {len(taught)} frames. The labels are model-labelled.")
    for use, tested in frames.items():
        choices = in_page(driver, ["classifier"], CHOICES, actions, [p for _, p in tested])
        wrong = [f"{pose} as {said}" for (pose, _), said in zip(tested, choices) if said != pose]
        right = len(tested) - len(wrong)
        print(f"{use}: {right} of {len(tested)} frames right, {right / len(tested):.0%}",
              *(f"; {wrong.count(kind)} {kind}" for kind in sorted(set(wrong))), sep="")


def main(gep, folder):
    if not (folder / "poses.csv").exists():
        sys.exit(f"{folder} has no poses.csv; name the folder of the clips, as docs/camera.md says")
    with tempfile.TemporaryDirectory() as sockets, subprocess.Popen(
            [gep, "camera", "--listen", "127.0.0.1:0", "--sockets", sockets],
            stdout=subprocess.PIPE, text=True) as server:
        try:
            with chromium(flags=[SOFTWARE_WEBGL]) as driver:
                # Any address but the page's own, so that nothing else uses the pose model.
                driver.get(f"{server.stdout.readline().strip()}camera.css")
                measure(driver, folder)
        finally:
            server.terminate()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
