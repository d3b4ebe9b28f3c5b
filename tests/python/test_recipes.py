"""From a written recipe, in Python."""

import pickle

import numpy as np
import pytest

import gepd

NAMES = ["idle", "stir", "take_cup", "pour"]
FLAGS = dict(labels=NAMES, fps=5, background="idle")
STEPS = ["take_cup", "pour", "stir"]


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "tea.md").write_text("# Tea\n1. Take cup\n2. Fill it `pour`\n3. Stir\n")
    return tmp_path / "tea.md"


def recording(frames=20):
    ids = np.repeat([0, 2, 3, 1, 0], frames)
    return np.eye(4)[ids] * 0.8 + 0.05


def test_a_recipe_is_a_model(recipe):
    model = pickle.loads(pickle.dumps(gepd.Model.load(recipe, **FLAGS)))
    episode, = model.parse(recording()).episodes
    assert [step.text for step in episode.steps] == ["Take cup", "Fill it", "Stir"]
    assert episode.complete and episode.goal == "Tea"
    assert gepd.learn(None, grammar=str(recipe), **FLAGS).labels == NAMES


@pytest.mark.parametrize("truth", [None, [STEPS] * 3])
def test_durations_are_learned_with_no_times(recipe, truth):
    model = gepd.learn(truth, [recording(n) for n in (19, 20, 21)], grammar=recipe, **FLAGS)
    assert "%duration pour 4 " in model.text and "Fill it" in model.text


def test_a_transcript_is_aligned(recipe):
    model = gepd.Model.load(recipe, **FLAGS)
    aligned = model.parse(recording(), transcript=STEPS)
    assert list(aligned.final) == list(recording().argmax(1))
    against = model.parse(recording(), transcript=["pour", "take_cup"])
    assert [s.label for s in against.segments if s.label != "idle"] == ["pour", "take_cup"]
