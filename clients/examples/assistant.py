"""A kitchen assistant: assistant.py STREAM [PUBLISH-ENDPOINT]. Printing stands for acting."""

from __future__ import annotations

import sys

import gepd

HELP = {"take_milk": "Opening the fridge.", "stir": "Here is a spoon.",
        "spread_butter": "Here is the butter."}
REMINDERS = {"return_milk": "The milk is still out."}
LIKELY, NEAR_SECONDS, SURE_SECONDS = 0.6, 3, 1


class Assistant:
    def __init__(self) -> None:
        self.done: set[str] = set()
        self.skipped_since: dict[str, int] = {}

    def once(self, words: str | None) -> None:
        if words and words not in self.done:
            self.done.add(words)
            print(words, flush=True)

    def on_prediction(self, p: gepd.Prediction) -> None:
        if p.next.label and p.next.seconds is not None and p.fit > 0.5:
            if p.next.p > LIKELY and p.next.seconds < NEAR_SECONDS:
                self.once(HELP.get(p.next.label))
        # `skipped` is tentative, so wait until it has stood for a while.
        self.skipped_since = {s.label: self.skipped_since.get(s.label, p.frame) for s in p.skipped}
        for label, frame in self.skipped_since.items():
            if p.frame - frame >= SURE_SECONDS * p.fps:
                self.once(REMINDERS.get(label))

    def on_episode(self, episode: gepd.Episode) -> None:
        for skip in episode.skipped:
            self.once(REMINDERS.get(skip.label))
        self.done.clear()


def main(stream: str, publish: str = gepd.Daemon.publish) -> None:
    assistant, epoch = Assistant(), None
    with gepd.Subscriber(stream, gepd.Daemon(publish=publish)) as subscriber:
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
            elif isinstance(message, gepd.Episode):
                assistant.on_episode(message)
                if message.reason != "finished":
                    return


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
