"""diagnosis.py DATA SET FPS FOLDS [RECIPE]

How often `gep check` names the cause in a set's test videos that were spoiled in each way: alone,
and a fold's videos together. Without a recipe, the models are SET-FOLD.gep in this folder."""
import collections
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

#: Writing text is slow, and its forms are read alike in every video.
VIDEOS_AS_TEXT = 2
WINDOW_SECONDS = 2
COLUMNS, RATE = "with their columns", "steps take about"

data, fps, folds = Path(sys.argv[1]) / sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
names = (data / "labels.txt").read_text().split()[1::2]
window = WINDOW_SECONDS * fps


def resampled(probs, factor):
    return probs[(np.arange(int(len(probs) * factor)) / factor).astype(int)]


def scaled(probs):
    return probs / probs.sum(1, keepdims=True)


def blind(probs, label):
    """A classifier whose only choice was that label now gives all others alike."""
    return scaled((probs.astype(float) + 1e-9) * (np.arange(len(names)) != label))


def exchanged(probs, a, b):
    order = np.arange(len(names))
    order[[a, b]] = b, a
    return probs[:, order]


def array_faults(fold, videos):
    """By name: how to spoil scores, and the words that name the cause, or None if it is no fault.
    The labels that are blinded or exchanged are some that fire in nearly every video."""
    usual = [k for k in range(1, len(names)) if np.mean([k in p.argmax(1) for p in videos]) >= 0.8]
    random = np.random.default_rng(fold)
    shuffle, (a, b) = random.permutation(len(names)), random.choice(usual, 2, replace=False)
    return {
        "unspoiled": (lambda p: p, None),
        "a late window": (lambda p: np.vstack([p[:window], p[:-window]]), None),
        "the first half": (lambda p: p[:len(p) // 2], None),
        "an eighth": (lambda p: p[len(p) // 2:][:len(p) // 8], None),
        "joined to two more": (lambda p: np.vstack([p, *(
            videos[i] for i in random.choice(len(videos), 2, replace=False))]), None),
        "columns shuffled": (lambda p: p[:, shuffle], COLUMNS),
        "columns reversed": (lambda p: p[:, ::-1], COLUMNS),
        "columns sorted": (lambda p: p[:, np.argsort(names)], COLUMNS),
        "background last": (lambda p: np.roll(p, -1, 1), COLUMNS),
        "two columns exchanged": (lambda p: exchanged(p, a, b), COLUMNS),
        "a label never fires": (lambda p: blind(p, a), f"'{names[a]}'"),
        "flat scores": (lambda p: 0.25 + p / 15, "--input scores"),
        "logits": (lambda p: np.log(p + 1e-6) + 5, "--input logits"),
        "unnormalised": (lambda p: 0.02 + p ** 0.5 * 0.95, "do not sum to 1"),
        **{f"rate {title}": (lambda p, f=factor: resampled(p, f), RATE) for title, factor in (
            ("÷ 6", 1 / 6), ("÷ 3", 1 / 3), ("÷ 2", 1 / 2), ("× 2", 2), ("× 3", 3), ("× 6", 6))}}


def cells(values):
    return ",".join(f"{value:.4g}" for value in values)


def best(frame, count):
    return [(names[k], frame[k]) for k in np.argsort(-frame, kind="stable")[:count]]


def changes(probs):
    said = probs.argmax(1)
    return [(t, names[k]) for t, k in enumerate(said) if not t or k != said[t - 1]]


HEADER = ",".join(names)
#: By name: how to write scores as lines, and the words that show that they were understood.
TEXT_FORMS = {
    "nothing detected": (lambda p: [json.dumps({} if not f.argmax() else dict(best(f, 3)),
                                               default=float) for f in p], "JSON"),
    "sigmoids": (lambda p: [",".join(names[1:]), *map(cells, p[:, 1:])], "labels by name"),
    "times at another rate": (lambda p: [f"time,{HEADER}"] + [
        f"{t / 4 / fps:.4f},{cells(f)}" for t, f in enumerate(resampled(p, 4))], f"{4 * fps} fps"),
    "the best five": (lambda p: [f"{score:.6f} {name}" for f in p for name, score in best(f, 5)],
                      "a ranking"),
    "a log of changes": (lambda p: ["time,state"] + [
        f"{t / fps:.3f},{name}" for t, name in changes(p)], "a log of changes"),
    "numbered choices": (lambda p: [f"{t} {f.argmax()}" for t, f in enumerate(p)], ": labels,"),
    "two people": (lambda p: [f"frame,track_id,{HEADER}"] + [
        f"{t},{who},{cells(p[t * (3 - 2 * who)])}" for t in range(len(p)) for who in (1, 2)],
        "--select track_id")}


def check(model, paths):
    """Its findings, and the lines before them."""
    done = subprocess.run(["gep", "check", *model, *paths], capture_output=True, text=True)
    lines = done.stdout.splitlines()
    assert lines, done.stderr
    return ("\n".join(line for line in lines if line.startswith("- ")),
            "\n".join(line for line in lines if not line.startswith("- ")))


def count(tally, findings, remarks, cause):
    is_named = bool(cause and re.search(cause, findings))
    tally["runs"] += 1
    tally["named"] += is_named
    tally["doubted"] += not is_named and bool(re.search(cause or f"{COLUMNS}|{RATE}", remarks))
    tally["false"] += not is_named and bool(findings)


def run_fold(fold, folder, alone, together):
    model = [f"{data.name}-{fold}.gep"] if len(sys.argv) < 6 else [
        sys.argv[5], "--labels", data / "labels.txt", "--fps", str(fps), "--background", names[0]]
    videos = [np.load(data / f"probs/{video}.npy")
              for video in (data / f"splits/test{fold}.txt").read_text().split()]
    paths = [folder / f"{i}.npy" for i in range(len(videos))]
    for fault, (spoil, cause) in array_faults(fold, videos).items():
        if cause and all(np.array_equal(spoil(p), p) for p in videos):
            continue
        for path, probs in zip(paths, videos):
            np.save(path, spoil(probs))
            count(alone[fault], *check(model, [path]), cause)
        count(together[fault], *check(model, paths), cause)
    for form, (write, sign) in TEXT_FORMS.items():
        for probs in videos[:VIDEOS_AS_TEXT]:
            (folder / "f.txt").write_text("\n".join(write(probs)) + "\n")
            findings, remarks = check(model, [folder / "f.txt"])
            is_understood = sign in findings or (sign in remarks and not findings)
            alone[form].update(runs=1, named=is_understood,
                               false=bool(findings) and not is_understood)


def main():
    alone, together = (collections.defaultdict(collections.Counter) for _ in range(2))
    with tempfile.TemporaryDirectory() as folder:
        for fold in range(1, folds + 1):
            run_fold(fold, Path(folder), alone, together)
    print(f"| {data.name}, {'learned' if len(sys.argv) < 6 else 'recipe'} | videos | named | "
          "doubted | another finding | folds | named | doubted | another finding |")
    print("|---" * 9 + "|")
    for fault in alone:
        figures = (tally[fault][key] for tally in (alone, together)
                   for key in ("runs", "named", "doubted", "false"))
        print(f"| {fault} | {' | '.join(map(str, figures))} |")
    print()


main()
