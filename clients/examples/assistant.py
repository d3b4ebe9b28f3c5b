"""An assistant for any model: assistant.py STREAM [PUBLISH-ENDPOINT]. Printing stands for acting."""

from __future__ import annotations

import sys

import gepd

# What a kitchen robot would do about some steps. For all others it only speaks.
HELP = {"take_milk": "Opening the fridge.", "stir": "Here is a spoon.",
        "spread_butter": "Here is the butter."}
REMINDERS = {"return_milk": "The milk is still out."}
LIKELY, NEAR_SECONDS = 0.6, 3


def spoken(label: str) -> str:
    return label.replace("_", " ")


class Assistant:
    def __init__(self) -> None:
        self.said: set[str] = set()
        self.ready: set[str] = set()

    def once(self, words: str) -> None:
        if words not in self.said:
            self.said.add(words)
            print(words, flush=True)

    def on_plan(self, plan: gepd.Plan) -> None:
        self.ready = {step.label for step in plan.steps if step.state == "ready"}

    def on_prediction(self, p: gepd.Prediction) -> None:
        """Helps with a step that is likely, near, and allowed by the plan."""
        label, seconds = p.next.label, p.next.seconds
        if label and label in self.ready and seconds is not None and p.fit > 0.5:
            if p.next.p > LIKELY and seconds < NEAR_SECONDS:
                self.once(HELP.get(label, f"Next: {spoken(label)}."))

    def on_mistake(self, mistake: gepd.Mistake) -> None:
        """The daemon sends a mistake only once it is likely, so there is no need to wait."""
        if mistake.kind == "missing" and mistake.withdrawn:
            self.once(f"Never mind about {spoken(mistake.label)}.")
        elif mistake.kind == "missing":
            self.once(REMINDERS.get(mistake.label, f"Did you forget {spoken(mistake.label)}?"))
        elif mistake.kind == "overtime" and not mistake.withdrawn:
            self.once(f"Do you need help with {spoken(mistake.label)}?")


def main(stream: str, publish: str = gepd.Daemon.publish) -> None:
    assistant, epoch = Assistant(), None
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
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
