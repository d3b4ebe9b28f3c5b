"""An assistant for any model. Printing stands for acting.

usage: assistant.py STREAM [PUBLISH-ENDPOINT] [--scores FILE]

FILE is what `gep eval --json` printed, and gives the threshold on `soon` at which to help.
"""

from __future__ import annotations

import argparse
import json
import math
from pathlib import Path

import gepd

# What a kitchen robot would do about some steps. For all others it only speaks.
HELP = {"take_milk": "Opening the fridge.", "stir": "Here is a spoon.",
        "spread_butter": "Here is the butter."}
REMINDERS = {"return_milk": "The milk is still out."}
# With no scores to go by, it helps when a step is more likely than not to begin soon.
EVEN_ODDS = 0.5


def spoken(label: str) -> str:
    return label.replace("_", " ")


class Assistant:
    def __init__(self, threshold: float) -> None:
        self.threshold = threshold
        self.said: set[str] = set()
        self.ready: set[str] = set()

    def once(self, words: str) -> None:
        if words not in self.said:
            self.said.add(words)
            print(words, flush=True)

    def on_plan(self, plan: gepd.Plan) -> None:
        self.ready = {step.label for step in plan.steps if step.state == "ready"}

    def on_prediction(self, p: gepd.Prediction) -> None:
        """Helps with a step that is about to begin, if the plan allows it."""
        label, number = p.next.label, p.next.id
        if label and number is not None and label in self.ready and p.fit > 0.5:
            if p.next.soon[number] >= self.threshold:
                self.once(HELP.get(label, f"Next: {spoken(label)}."))

    def on_mistake(self, mistake: gepd.Mistake) -> None:
        """The daemon sends a mistake only once it is likely, so there is no need to wait."""
        if mistake.kind == "missing" and mistake.withdrawn:
            self.once(f"Never mind about {spoken(mistake.label)}.")
        elif mistake.kind == "missing":
            self.once(REMINDERS.get(mistake.label, f"Did you forget {spoken(mistake.label)}?"))
        elif mistake.kind == "overtime" and not mistake.withdrawn:
            self.once(f"Do you need help with {spoken(mistake.label)}?")


def threshold_in(scores: Path) -> float:
    """Where no threshold makes half of the acts right, it only reminds."""
    return float(json.loads(scores.read_text())["gep"]["acting"]["threshold"] or math.inf)


def main(stream: str, publish: str, threshold: float) -> None:
    assistant, epoch = Assistant(threshold), None
    with gepd.Subscriber(stream, gepd.Daemon(publish=publish),
                         plans=True, mistakes=True) as subscriber:
        while True:
            try:
                message = subscriber.receive()
            except gepd.StaleDaemon:
                print("No daemon, so holding still.", flush=True)
                continue
            if isinstance(message, gepd.Status) and message.epoch != epoch:
                print("Watching.", flush=True)
                epoch = message.epoch
            elif isinstance(message, gepd.Prediction):
                assistant.on_prediction(message)
            elif isinstance(message, gepd.Plan):
                assistant.on_plan(message)
            elif isinstance(message, gepd.Mistake):
                assistant.on_mistake(message)
            elif isinstance(message, gepd.Episode):
                assistant.said.clear()
                if message.reason != "finished":
                    return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("stream")
    parser.add_argument("publish", nargs="?", default=gepd.Daemon.publish)
    parser.add_argument("--scores", type=Path)
    given = parser.parse_args()
    main(given.stream, given.publish, threshold_in(given.scores) if given.scores else EVEN_ODDS)
