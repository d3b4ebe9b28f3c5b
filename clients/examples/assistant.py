"""An assistant for any model. Printing stands for acting.

usage: assistant.py STREAM [PUBLISH-ENDPOINT] [--scores FILE] [--answers [INGEST-ENDPOINT]]

FILE is what `gep eval --json` printed, and gives the threshold on `soon` at which to help.
With --answers, type "done" or "not done" after a reminder, and the daemon is told.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import select
import sys
from pathlib import Path

import gepd

# What a kitchen robot would do about some steps. For all others it only speaks.
HELP = {"take_milk": "Opening the fridge.", "stir": "Here is a spoon.",
        "spread_butter": "Here is the butter."}
REMINDERS = {"return_milk": "The milk is still out."}
# With no scores to go by, it helps when a step is more likely than not to begin soon.
EVEN_ODDS = 0.5
# It prepares for a step that is likely to begin within so many seconds, unless that has this chance
# of having been done unseen.
PREPARE_SECONDS = 15
MAYBE_DONE = 0.25
# It says how far along the task is at each of these shares.
MILESTONES = {0.25: "A quarter", 0.5: "Half", 0.75: "Three quarters"}
# The seconds between two looks for a typed answer.
ANSWER_SECONDS = 0.1


def spoken(text: str) -> str:
    return "".join(c if c.isprintable() and c != "_" else " " for c in text)


def roughly(seconds: float) -> str:
    return f"{round(seconds / 60)} minutes" if seconds > 90 else f"{5 * math.ceil(seconds / 5)} s"


class Assistant:
    def __init__(self, threshold: float) -> None:
        self.threshold = threshold
        self.said: set[tuple[str, str | None]] = set()
        self.ready: dict[str, gepd.Step] = {}  # by label
        self.milestones: set[str] = set()
        self.texts: dict[str | None, str] = {}  # by the step's id
        self.unanswered: list[str] = []  # the steps that it has reminded about, the latest last

    def once(self, words: str, step: str | None = None) -> None:
        """The same words may come again about another step, as in the next round of a loop."""
        if (words, step) not in self.said:
            self.said.add((words, step))
            print(words, flush=True)

    def on_steps(self, steps: list[gepd.Step]) -> None:
        self.texts.update({step.id: step.text for step in steps if step.id})

    def on_plan(self, plan: gepd.Plan) -> None:
        self.ready = {step.label: step for step in reversed(plan.steps) if step.state == "ready"}
        overdue = [step for step in plan.steps if step.overdue]
        if overdue:
            self.once(f"Are you stuck? You could go on with {spoken(overdue[0].text)}.",
                      overdue[0].id)
        if any(step.state == "current" for step in plan.steps):
            for step in plan.steps:
                if step.when and not step.optional and step.done < MAYBE_DONE:
                    self.prepare(step, step.when[1])

    def prepare(self, step: gepd.Step, seconds: float) -> None:
        if seconds < PREPARE_SECONDS:
            self.once(f"Getting ready for {spoken(step.text)}.", step.id)

    def on_progress(self, finish: gepd.Finish) -> None:
        passed = [words for share, words in MILESTONES.items() if finish.progress >= share]
        if passed and finish.when and finish.when[1] > 0 and passed[-1] not in self.milestones:
            self.milestones.update(passed)
            print(f"{passed[-1]} done, and about {roughly(finish.when[1])} to go.", flush=True)

    def on_prediction(self, p: gepd.Prediction) -> None:
        """Helps with a step that is about to begin, if the plan allows it."""
        label, number = p.next.label, p.next.id
        if label and number is not None and label in self.ready and p.fit > 0.5:
            # Among steps in any order, only `next` knows what people tend to do.
            if p.next.p > EVEN_ODDS and p.next.when:
                self.prepare(self.ready[label], p.next.when[1])
            if p.next.soon[number] >= self.threshold:
                self.once(HELP.get(label, f"Next: {spoken(label)}."))

    def on_mistake(self, mistake: gepd.Mistake) -> None:
        """The daemon sends a mistake only once it is likely, so there is no need to wait."""
        text = spoken(self.texts.get(mistake.step, mistake.label))
        step = mistake.step or mistake.label  # an older daemon has no ids
        question = REMINDERS.get(mistake.label, f"Did you forget {text}?")
        retraction = f"Never mind about {text}."
        if mistake.kind == "missing" and mistake.withdrawn:
            self.once(retraction, step)
            self.said.discard((question, step))  # it may turn out to be missing after all
            self.unanswered = [other for other in self.unanswered if other != step]
        elif mistake.kind == "missing":
            if (question, step) not in self.said:
                self.unanswered.append(step)
            self.once(question, step)
            self.said.discard((retraction, step))
        elif mistake.kind == "overtime" and not mistake.withdrawn:
            self.once(f"Do you need help with {text}?", step)

    def on_answer(self, answer: str, sender: gepd.Sender) -> None:
        """An answer is about the latest reminder. A label could mean another round's step."""
        if not self.unanswered:
            print("There is nothing to answer.", flush=True)
        elif answer == "done":
            sender.tell(done=self.unanswered.pop())
        elif answer == "not done":
            sender.tell(not_done=self.unanswered.pop())
        else:
            print('Say "done" or "not done".', flush=True)

    def on_episode(self) -> None:
        """An id holds only within its episode, so a late answer would be about the wrong step."""
        self.said.clear()
        self.milestones.clear()
        self.unanswered.clear()


def typed_lines() -> list[str]:
    """What has been typed since the last call. It does not wait."""
    if not select.select([sys.stdin], [], [], 0)[0]:
        return []
    return os.read(sys.stdin.fileno(), 4096).decode(errors="replace").splitlines()


def threshold_in(scores: Path) -> float:
    """Where no threshold makes half of the acts right, it only reminds."""
    return float(json.loads(scores.read_text())["gep"]["acting"]["threshold"] or math.inf)


def follow(subscriber: gepd.Subscriber, assistant: Assistant, sender: gepd.Sender | None) -> None:
    epoch = None
    mistakes: list[gepd.Mistake] = []
    while True:
        try:
            message = subscriber.receive(ANSWER_SECONDS)
        except gepd.StaleDaemon:
            print("No daemon, so holding still.", flush=True)
            continue
        # A mistake comes just before the checklist that has its step's text, so it waits for that.
        if isinstance(message, gepd.Mistake):
            mistakes.append(message)
            continue
        if isinstance(message, (gepd.Plan, gepd.Episode)):
            assistant.on_steps(message.steps)
        while mistakes:
            assistant.on_mistake(mistakes.pop(0))

        if isinstance(message, gepd.Status) and message.epoch != epoch:
            print("Watching.", flush=True)
            epoch = message.epoch
        elif isinstance(message, gepd.Prediction):
            assistant.on_progress(message.finish)
            assistant.on_prediction(message)
        elif isinstance(message, gepd.Plan):
            assistant.on_plan(message)
        elif isinstance(message, gepd.Episode):
            assistant.on_episode()
            if message.reason != "finished":
                return
        if sender:
            for line in typed_lines():
                assistant.on_answer(line.strip().lower(), sender)


def main(stream: str, publish: str, threshold: float, ingest: str | None = None) -> None:
    daemon = gepd.Daemon(ingest=ingest or gepd.Daemon.ingest, publish=publish)
    with gepd.Subscriber(stream, daemon, plans=True, mistakes=True) as subscriber:
        if ingest:
            with gepd.Sender(stream, daemon, on_error=print) as sender:
                follow(subscriber, Assistant(threshold), sender)
        else:
            follow(subscriber, Assistant(threshold), None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("stream")
    parser.add_argument("publish", nargs="?", default=gepd.Daemon.publish)
    parser.add_argument("--scores", type=Path)
    parser.add_argument("--answers", nargs="?", const=gepd.Daemon.ingest)
    given = parser.parse_args()
    main(given.stream, given.publish, threshold_in(given.scores) if given.scores else EVEN_ODDS,
         given.answers)
