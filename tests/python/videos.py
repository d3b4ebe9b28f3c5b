"""Simulated videos of making tea, as the manual's examples name them."""
import numpy as np

names = ["idle", "take_cup", "pour_water", "add_teabag", "stir"]
truth, probs = [], []
random = np.random.default_rng(1)
for _ in range(8):
    order = [0, 1, *random.permutation([2, 3]), 4, 0]
    ids = np.repeat(order, random.integers(20, 50, len(order)))
    scores = np.exp(2 * np.eye(len(names))[ids] + random.normal(size=(len(ids), len(names))))
    truth.append([names[i] for i in ids])
    probs.append((scores / scores.sum(1, keepdims=True)).astype("f"))
