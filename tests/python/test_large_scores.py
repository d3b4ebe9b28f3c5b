"""Scores in long JSON lists and in long doubles. The program is that of GEP_RELEASE_BIN, since
sanitizers cannot run under a limit on memory."""
import json
import math
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import RELEASE_BIN

MIB = 1 << 20
LABELS = 100
HALF = 1500  # frames; two halves are too many values to be read as one


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labels = " ".join(f"l{i}" for i in range(LABELS))
    Path("m.gep").write_text(f"%labels {labels}\n%fps 10\nS -> 'l0' 'l1'\n")


def parse(name, *flags, memory=1024 * MIB, piped=None):
    return subprocess.run(
        [RELEASE_BIN / "gep", "parse", "--model", "m.gep", name, *flags], input=piped,
        capture_output=True, text=True, timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (memory, memory)))


def said(name, *flags, **options):
    done = parse(name, *flags, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def saved(content):
    Path("p").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "p"


def one_hot(half):
    return np.eye(LABELS, dtype=int)[[0] * half + [1] * half].tolist()


def as_lines(frames):
    return "".join(json.dumps(frame) + "\n" for frame in frames)


def test_a_list_is_read_in_proportion_to_its_size():
    frames = one_hot(10000)
    expected = said(saved(as_lines(frames)))
    assert said(saved(json.dumps(frames)), memory=80 * MIB) == expected


@pytest.mark.parametrize("write", [
    lambda frames: json.dumps(frames, indent=1),
    lambda frames: json.dumps([{"probs": frame} for frame in frames]),
    lambda frames: json.dumps(frames)[:-1] + ",\n# the end\n]\n",
    lambda frames: json.dumps(frames[:-1]) + "\n" + json.dumps(frames[-1]),
])
def test_a_long_list_says_the_same_as_lines(write):
    frames = one_hot(HALF)
    expected = said(saved(as_lines(frames)))
    assert said(saved(write(frames))) == expected
    assert said("-", piped=write(frames)) == expected


@pytest.mark.parametrize("damage, words", [
    (lambda text: text[:-1], "frame 2999 of the list: expected ',' or ']', not the end"),
    (lambda text: text[:-1] + ",", "frame 3000 of the list: expected a JSON value"),
    (lambda text: text[:-1] + " [1]]", "frame 2999 of the list: expected ',' or ']'"),
    (lambda text: text[:-1] + ", [1, 0]]", "frame 3000: probs has length 2"),
])
def test_a_fault_in_a_long_list_is_placed(damage, words):
    assert words in parse(saved(damage(json.dumps(one_hot(HALF))))).stderr


def test_any_other_large_value_is_refused_at_a_stated_limit():
    refusal = parse(saved('{"probs": [' + "0," * 4000000 + "0]}")).stderr
    assert "p:1: a JSON list or map may hold 4000000 values" in refusal


def test_a_lack_of_memory_names_the_file():
    with open("p", "wb") as file:
        file.truncate(200 * MIB)
    assert "p: out of memory while reading it; split" in parse("p", memory=80 * MIB).stderr


def long_double(value, layout):
    fraction, exponent = math.frexp(abs(value))
    if math.isinf(value):
        fraction, exponent = 0.5, 16385
    top = (value < 0) << 15 | (exponent + 16382 if value else 0)
    if layout == "IEEE":
        return (top << 112 | int(fraction * 2 ** 113) % 2 ** 112).to_bytes(16, "little")
    padding = {"x86-64": b"\x12\x7f\xfe\x55\0\0", "i386": b"\x12\x7f"}[layout]
    return (top << 64 | int(fraction * 2 ** 64)).to_bytes(10, "little") + padding


def npy(values, layout, order):
    items = [long_double(value, layout)[::-1 if order == ">" else 1]
             for value in values.ravel().tolist()]
    header = repr({"descr": f"{order}f{len(items[0])}", "fortran_order": False,
                   "shape": values.shape}).encode() + b"\n"
    return b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little") + header + b"".join(items)


@pytest.mark.parametrize("kind", ["probs", "logprobs", "one-hot"])
def test_long_doubles_of_any_machine(kind):
    values = np.array(one_hot(3), dtype=float)
    if kind != "one-hot":
        values = values * 0.7 + np.random.default_rng(1).dirichlet([1] * LABELS, 6) * 0.3
    if kind == "logprobs":
        values = np.log(values)
        values[:, -1] = -np.inf
    flags = ["--online", "--json", "--input", kind.replace("one-hot", "probs")]

    def predictions(name):
        return [json.loads(line).get("current") for line in said(name, *flags).splitlines()]

    np.save("p.npy", values)
    expected = predictions("p.npy")
    np.save("p.npy", values.astype(np.longdouble))
    assert predictions("p.npy") == expected
    for layout in ("x86-64", "i386", "IEEE"):
        for order in "<>":
            assert predictions(saved(npy(values, layout, order))) == expected, (layout, order)


def test_padding_that_looks_like_quads_is_ignored():
    values = np.array(one_hot(3), dtype=float)
    quad_one = long_double(1.0, "IEEE")
    items = b"".join(long_double(value, "x86-64")[:10] + quad_one[10:]
                     for value in values.ravel().tolist())
    np.save("p.npy", values)
    expected = said("p.npy")
    assert said(saved(npy(values, "x86-64", "<")[:-len(items)] + items)) == expected


def test_long_doubles_of_another_format_are_refused():
    """PowerPC's are two doubles each."""
    values = np.full((1, LABELS), 0.01)
    pairs = np.stack([values, values * 2.0 ** -55], axis=-1).tobytes()
    content = npy(values, "IEEE", "<")[:-len(pairs)] + pairs
    assert "convert it to float64" in parse(saved(content)).stderr
