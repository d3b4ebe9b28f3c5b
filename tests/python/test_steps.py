"""The ids, texts and chances of steps, in the package, the assistant and the monitor."""

import dataclasses
import subprocess
import sys

import msgpack
import numpy as np
import pytest
import zmq
from browser import chromium, script_errors, texts
from conftest import ROOT, wait_until

import gepd

LABELS = ["fetch", "wipe", "rinse", "dry", "stack"]
MODEL = f"%labels {' '.join(LABELS)}\n%fps 10\nS -> 'fetch' 'wipe' 'rinse' 'wipe' 'dry' 'stack'"
WITHOUT_SECOND_WIPE = "fetch wipe rinse dry"
ASSISTANT = ROOT / "clients/examples/assistant.py"
MARKUP = "<img src=x onerror=window.hacked=1>"


def frames_of(actions):
    """Clean steps of 4 s."""
    rows = np.eye(len(LABELS)) * 0.95 + 0.01
    return np.repeat(rows[[LABELS.index(action) for action in actions.split()]], 40, axis=0)


def wipes(message):
    return [step for step in message.steps if step.label == "wipe"]


def first_of(message_type, messages, **wanted):
    return next(m for m in messages if isinstance(m, message_type)
                and all(getattr(m, key) == value for key, value in wanted.items()))


def stream_without_second_wipe():
    """Returns the stream, its events and its last prediction."""
    stream, events = gepd.Model(MODEL).stream(), []
    for row in frames_of(WITHOUT_SECOND_WIPE):
        prediction = stream.push(row)
        events += stream.events
    return stream, events, prediction


def test_an_episode_has_its_final_checklist():
    [episode] = gepd.Model(MODEL).parse(frames_of(f"{WITHOUT_SECOND_WIPE} stack")).episodes
    seen, forgotten = wipes(episode)
    assert seen.id != forgotten.id
    assert seen.text == "wipe"
    assert seen.done > 0.5
    assert seen.start == pytest.approx(40, abs=5)
    assert seen.end == pytest.approx(80, abs=5)
    assert forgotten.done < 0.5
    assert forgotten.start is None
    assert forgotten.end is None
    assert [mistake.step for mistake in episode.mistakes] == [forgotten.id]
    assert episode.skipped[0].p > 0.5


def test_a_trailing_pause_is_an_empty_episode():
    model = gepd.Model(f"%labels {' '.join(LABELS)}\n%fps 10\n%background stack\n"
                       "S -> 'fetch' 'dry'")
    episodes = model.parse(frames_of("fetch dry stack stack stack stack")).episodes
    assert [episode.empty for episode in episodes] == [False, True]


def test_a_stream_names_the_forgotten_step():
    stream, events, prediction = stream_without_second_wipe()
    forgotten = wipes(stream.plan())[1].id
    assert first_of(gepd.Mistake, events, kind="missing").step == forgotten
    assert first_of(gepd.Mistake, stream.plan().mistakes, kind="missing").step == forgotten
    assert prediction.skipped[0].p > 0.5


def test_a_stream_is_told_by_id():
    stream, _, _ = stream_without_second_wipe()
    forgotten = wipes(stream.plan())[1].id
    stream.tell(done=forgotten)
    assert first_of(gepd.Mistake, stream.events, kind="missing", withdrawn=True).step == forgotten
    assert wipes(stream.plan())[1].done == pytest.approx(1, abs=0.01)


def test_a_subscriber_hears_an_id_and_a_sender_tells_it(rig):
    daemon = rig.start(MODEL)
    with gepd.Subscriber("cam", daemon, mistakes=True) as subscriber, \
            gepd.Sender("cam", daemon, max_age=0) as sender:
        heard = iter(lambda: subscriber.receive(10), None)
        first_of(gepd.Status, heard)
        for row in frames_of(WITHOUT_SECOND_WIPE):
            sender.send(row)
        forgotten = first_of(gepd.Mistake, heard, kind="missing").step
        sender.tell(done=forgotten)
        sender.end()
        told = wipes(first_of(gepd.Episode, heard))[1]
    assert told.id == forgotten
    assert told.state == "done"
    assert told.start is None


def test_released_constructors_keep_their_arguments_and_equality():
    step = gepd.Step("wipe", "skipped", False, 0.75)
    assert step.text == "wipe"
    assert step.done == 0.25
    assert step == dataclasses.replace(step, id="wipe#2", start=3)
    assert gepd.Skip("wipe", 7) == gepd.Skip("wipe", 7, 0.9)
    assert gepd.Mistake("order", "wipe", 7, 0.9, "dry", False, "cam", 3, 1).step is None
    assert gepd.Episode("cam", 3, 0, 0, 9, True, "S", "end", [], [], False, None, False, [], None,
                        None, 1).steps == []


class Script:
    """Stands in for a daemon, to say what no model gives on cue."""

    def __init__(self, rig, context):
        self.publisher, self.ingest = context.socket(zmq.XPUB), context.socket(zmq.PULL)
        self.publisher.rcvtimeo = self.ingest.rcvtimeo = 20_000
        self.publisher.bind(rig.daemon.publish)
        self.ingest.bind(rig.daemon.ingest)

    def await_subscriptions(self, *kinds):
        awaited = set(kinds)
        while awaited:
            awaited.discard(self.publisher.recv()[1:].decode().partition("/")[0])

    def say(self, topic, **body):
        self.publisher.send_multipart([f"{topic}/cam/".encode(),
                                       msgpack.packb({"v": 1, "stream": "cam", "epoch": 1,
                                                      **body})])

    def say_episode(self, **body):
        self.say("episode", **{
            "index": 0, "start": 0, "end": 9, "complete": False, "goal": "S", "reason": "end",
            "skipped": [], "remaining": [], "truncated": False, "tree": None, **body})

    def say_prediction(self):
        """A real one, but that `skipped` is as an older daemon has it."""
        body = dataclasses.asdict(gepd.Model(MODEL).stream("cam").push(frames_of("fetch")[0]))
        body["next"]["in"] = body["next"].pop("seconds")
        self.say("prediction", **{**body, "epoch": 1, "skipped": [{"label": "wipe", "frame": 0}]})


@pytest.fixture
def script(rig):
    context = zmq.Context()
    yield Script(rig, context)
    context.destroy(linger=0)


def old_step(state, p):
    return {"label": "wipe", "state": state, "optional": False, "p": p}


def new_step(number, text, state, done, start=None):
    return {**old_step(state, done if state == "done" else 1 - done), "id": f"wipe#{number}",
            "text": text, "done": done, "start": start, "end": start and start + 40}


def missing(**more):
    return {"kind": "missing", "label": "wipe", "frame": 0, "p": 0.75, **more}


def test_an_older_daemons_messages_load(rig, script):
    with gepd.Subscriber("cam", rig.daemon, plans=True, mistakes=True, stale_after=60) as heard:
        script.await_subscriptions("prediction", "mistake", "plan", "episode")
        script.say_prediction()
        script.say("mistake", **missing(withdrawn=False))
        script.say("plan", goal="S", steps=[old_step("done", 0.75)], mistakes=[missing()])
        script.say_episode(skipped=[{"label": "wipe", "frame": 0}], mistakes=[missing()])
        prediction, mistake, plan, episode = (heard.receive(20) for _ in range(4))
    assert prediction.skipped[0].p is None
    assert mistake.step is None
    assert plan.steps[0].id is None
    assert plan.steps[0].text == "wipe"
    assert plan.steps[0].done == 0.75
    assert episode.steps == []
    assert not episode.empty


def start_assistant(rig, spawn):
    return spawn(sys.executable, ASSISTANT, "cam", rig.daemon.publish, "--answers",
                 rig.daemon.ingest, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def await_question(assistant):
    return next(line for line in assistant.stdout if line.startswith("Did you"))


def test_the_assistant_asks_by_text_and_answers_by_id_in_each_round(rig, spawn, script):
    assistant = start_assistant(rig, spawn)
    script.await_subscriptions("mistake", "plan")
    steps = []
    for number, answer, key in (1, "done", "done"), (2, "Not done", "not_done"):
        steps.append(new_step(number, "to wipe the\x1btop", "skipped", 0.25))
        script.say("mistake", **missing(step=f"wipe#{number}", withdrawn=False))
        script.say("plan", goal="S", steps=steps, mistakes=[])
        assert await_question(assistant) == "Did you forget to wipe the top?\n"
        print(answer, file=assistant.stdin, flush=True)
        # A sender holds its messages back while there is no heartbeat.
        script.publisher.send_multipart([b"status/", msgpack.packb(dataclasses.asdict(
            gepd.Status(1, "0", 0, 0, 0, 0, 0)))])
        assert msgpack.unpackb(script.ingest.recv())["tell"] == {key: f"wipe#{number}"}


def test_the_assistant_asks_again_when_a_withdrawn_mistake_returns(rig, spawn, script):
    assistant = start_assistant(rig, spawn)
    script.await_subscriptions("mistake", "plan")
    for withdrawn in False, True, False:
        script.say("mistake", **missing(step="wipe#1", withdrawn=withdrawn))
    assert await_question(assistant) == "Did you forget wipe?\n"
    assert assistant.stdout.readline() == "Never mind about wipe.\n"
    assert assistant.stdout.readline() == "Did you forget wipe?\n"


def test_the_assistants_answer_corrects_the_daemon(rig, spawn):
    daemon = rig.start(MODEL)
    assistant = start_assistant(rig, spawn)
    assert assistant.stdout.readline() == "Watching.\n"
    with gepd.Control(daemon) as control, gepd.Sender("cam", daemon, max_age=0) as camera:
        for row in frames_of(WITHOUT_SECOND_WIPE):
            camera.send(row)
        assert await_question(assistant) == "Did you forget wipe?\n"
        print("done", file=assistant.stdin, flush=True)
        wait_until(lambda: wipes(control.plan("cam"))[1].state == "done")
    assert "Never mind about wipe.\n" in assistant.communicate(timeout=20)[0]


def test_the_monitor_shows_texts_and_honest_chances(rig, monitor, script):
    address = monitor(*rig.flags)
    script.await_subscriptions("prediction", "plan", "episode")
    script.say_prediction()
    with chromium() as page:
        def shows(*rows):
            wait_until(lambda: texts(page, "#checklist li > :last-child") == list(rows))

        page.get(f"{address}#0/cam")
        script.say("plan", goal="S", mistakes=[],
                   steps=[old_step("skipped", 0), old_step("done", 0.75)])
        shows("wipe perhaps skipped, 100% likely done", "wipe done, 75% sure")

        steps = [new_step(1, "Wipe", "done", 1, start=40), new_step(2, "Wipe", "done", 1),
                 new_step(3, MARKUP, "skipped", 0.25), new_step(4, "Wipe", "ready", 0)]
        script.say("plan", goal="S", steps=steps, mistakes=[missing(step="wipe#3")])
        shows("Wipe done, at 0:04, for 4.0 s", "Wipe done, not seen",
              f"{MARKUP} skipped, 75% sure",
              "Wipe ready")
        assert texts(page, "#mistakes .chip") == [MARKUP]
        assert not texts(page, "main img")

        script.say("plan", goal="S", steps=[new_step(1, "Wipe", "done", 0.625)], mistakes=[])
        shows("Wipe not seen, 63% likely done")
        assert texts(page, "#checklist li > :first-child") == ["?"]
        script.say("plan", goal="S", steps=steps, mistakes=[missing(step="wipe#3")])

        script.say_episode(steps=steps[:1], mistakes=[])
        shows("Wipe done, at 0:04, for 4.0 s")
        assert texts(page, "#mistakes li") == ["None."]
        assert texts(page, "#skipped li") == ["None."]
        assert not script_errors(page)


def test_the_monitor_keeps_the_last_activity_after_an_empty_episode(rig, monitor, script):
    address = monitor(*rig.flags)
    script.await_subscriptions("prediction", "plan", "episode")
    script.say_prediction()
    script.say_episode(reason="finished", steps=[new_step(1, "Wipe", "skipped", 0.25)],
                       mistakes=[missing(step="wipe#1")])
    script.say("plan", goal="S", steps=[new_step(1, "Wipe", "ready", 0)], mistakes=[])
    script.say_episode(index=1, goal=None, empty=True, steps=[], mistakes=[])
    with chromium() as page:
        page.get(f"{address}#0/cam")
        wait_until(lambda: texts(page, "#state") == ["■ ended"])
        assert texts(page, "#checklist li > :last-child") == ["Wipe skipped, 75% sure"]
        assert texts(page, "#mistakes .chip") == ["Wipe"]
        [episode] = texts(page, "#episodes li")
        assert episode.startswith("S, incomplete")
        assert not script_errors(page)


def test_the_monitor_names_a_forgotten_step_of_a_real_stream(rig, monitor):
    daemon = rig.start(MODEL)
    with chromium() as page, gepd.Sender("cam", daemon, max_age=0) as camera:
        for row in frames_of(WITHOUT_SECOND_WIPE):
            camera.send(row)
        camera.flush(20)
        # The monitor starts late, so it has to ask for the checklist.
        page.get(f"{monitor(*rig.flags)}#0/cam")
        wait_until(lambda: camera.send(frames_of("dry")[0]) and texts(page, "#checklist .skipped"))
        [row] = texts(page, "#checklist .skipped > :last-child")
        assert row.startswith("wipe skipped, ")
        assert not script_errors(page)
