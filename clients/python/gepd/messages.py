"""What the daemon publishes; docs/protocol.md describes each field."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, Union

import msgpack

from .errors import DaemonError

_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Current:
    """What the person is doing. `since` is a frame, and `probs` has every label's chance."""

    label: str | None
    id: int
    p: float
    since: int
    probs: list[float]


@dataclass(frozen=True)
class Span:
    """A segment of a tentative parse. `end` is excluded."""

    label: str | None
    start: int
    end: int
    expected: bool = True


@dataclass(frozen=True)
class Parse:
    """The latest segments of the best parse. Frames before `committed` are final."""

    segments: list[Span]
    p: float
    committed: int
    sent: int
    path: list[str]


@dataclass(frozen=True)
class Candidate:
    """One of the likeliest next actions."""

    label: str
    p: float


@dataclass(frozen=True)
class Next:
    """The next action. `when` has the 10th, 50th and 90th percentile of the seconds until it."""

    label: str | None
    id: int | None
    p: float
    seconds: float | None  # `in` on the wire
    probs: list[float]
    end: float
    when: list[float] | None = None
    soon: list[float] = field(default_factory=list)
    top: list[Candidate] = field(default_factory=list)


@dataclass(frozen=True)
class Run:
    """So many coming frames with one likeliest label."""

    label: str | None
    frames: int
    p: float


@dataclass(frozen=True)
class Skip:
    """`p` is the chance that the step really was left out. == ignores it."""

    label: str
    frame: int
    p: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Finish:
    """`when` has the 10th, 50th and 90th percentile of the seconds until the activity is over. It
    is None if no activity is under way."""

    progress: float = 0
    when: list[float] | None = None


@dataclass(frozen=True)
class Correction:
    """What the stream was told of a step."""

    label: str
    frame: int
    done: bool


@dataclass(frozen=True)
class Prediction:
    """Tentative: a later one may tell the past differently."""

    stream: str
    epoch: int
    frame: int
    seq: float | None
    time: float | None
    fps: float
    missed: int
    raw: str | None
    current: Current
    parse: Parse
    next: Next
    future: list[Run]
    goals: dict[str, float]
    fit: float
    skipped: list[Skip]
    pruned: bool
    horizon_p: float | None = None
    v: int = 1
    finish: Finish = Finish()


@dataclass(frozen=True)
class Segment:
    """Final."""

    stream: str
    epoch: int
    index: int
    label: str | None
    id: int
    start: int
    end: int
    expected: bool
    goal: str | None
    p: float | None = None
    start_time: float | None = None
    end_time: float | None = None
    v: int = 1
    serial: int = field(default=0, compare=False)  # these two are 0 unless a daemon sent it
    previous: int = field(default=0, compare=False)
    fps: float | None = field(default=None, compare=False)  # these two come only from a daemon
    background: bool | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Mistake:
    """`kind` is "missing", "order", "extra" or "overtime". In a list it has no `stream`.

    `step` is the `id` of the step that it is about, or None for an "extra". == ignores it.
    """

    kind: str
    label: str
    frame: int
    p: float
    other: str | None = None
    withdrawn: bool = False
    stream: str | None = None
    epoch: int | None = None
    v: int = 1
    step: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Step:
    """`state` is "done", "current", "ready", "waiting" or "skipped".

    `id` names the step within its episode, and `done` is the chance that it has been begun. `start`
    and `end` are None if it was not seen. == looks only at the first four fields.
    """

    label: str
    state: str
    optional: bool
    p: float
    id: str | None = field(default=None, compare=False)
    text: str = field(default="", compare=False)
    done: float = field(default=math.nan, compare=False)
    start: int | None = field(default=None, compare=False)
    end: int | None = field(default=None, compare=False)
    #: The 10th, 50th and 90th percentile of the seconds until it begins.
    when: list[float] | None = field(default=None, compare=False)
    overdue: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        """An older daemon sends no `text` or `done`, but they follow from what it does send."""
        if not self.text:
            object.__setattr__(self, "text", self.label)
        if math.isnan(self.done):
            begun = self.state in ("done", "current")
            object.__setattr__(self, "done", self.p if begun else 1 - self.p)


@dataclass(frozen=True)
class Plan:
    """The likeliest goal's checklist, and the mistakes that stand."""

    stream: str
    epoch: int
    goal: str | None
    steps: list[Step]
    mistakes: list[Mistake]
    v: int = 1


@dataclass(frozen=True)
class Episode:
    """Final. Any `reason` but "finished" means that the stream has closed.

    `steps` is its final checklist. An `empty` one holds only the pause after the last activity.
    """

    stream: str
    epoch: int
    index: int
    start: int
    end: int
    complete: bool
    goal: str | None
    reason: str
    skipped: list[Skip]
    remaining: list[str]
    truncated: bool
    tree: dict[str, Any] | None
    pruned: bool = False
    mistakes: list[Mistake] = field(default_factory=list)
    start_time: float | None = None
    end_time: float | None = None
    v: int = 1
    steps: list[Step] = field(default_factory=list)
    empty: bool = False
    serial: int = field(default=0, compare=False)  # these two are 0 unless a daemon sent it
    previous: int = field(default=0, compare=False)
    corrections: list[Correction] = field(default_factory=list)
    fps: float | None = field(default=None, compare=False)  # these two come only from a daemon
    arrived: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Status:
    """The daemon's heartbeat, and its reply to `status`."""

    epoch: int
    version: str
    uptime: float
    frames: int
    rejected: int
    streams: int
    missed: int
    warnings: list[dict[str, str]] = field(default_factory=list)
    resumed: int = 0
    opened: int = 0
    gaps: int = 0
    duplicates: int = 0
    late: int = 0
    restarts: int = 0
    models: int = 0
    retired: int = 0
    reloads: int = 0
    failed_writes: int = 0
    evicted: int = 0
    memory: int = 0
    rejections: dict[str, int] = field(default_factory=dict)
    latency: dict[str, Any] = field(default_factory=dict)
    endpoints: dict[str, str] = field(default_factory=dict)
    receipts: dict[str, int] = field(default_factory=dict)
    stream: str = ""
    ok: bool = True
    v: int = 1
    serial: int = 0


Message = Union[Prediction, Segment, Episode, Mistake, Plan, Status, DaemonError]


@functools.lru_cache(maxsize=None)
def _names_of(kind: Any) -> frozenset[str]:
    return frozenset(f.name for f in fields(kind))


def build(kind: type[_Record], body: dict[str, Any], **nested: object) -> _Record:
    """Leaves out the keys that later daemons add."""
    record: Any = kind
    values, names = {**body, **nested}, _names_of(record)
    return kind(**{name: value for name, value in values.items() if name in names})


# A stream's latest segments come again in every prediction.
_span = functools.lru_cache(maxsize=4096)(Span)


def _adopt(kind: type[_Record], body: dict[str, Any]) -> _Record:
    """As `build`, but a body with just the right keys becomes the record's own attributes. That is
    ten times as fast as a frozen dataclass's __init__, and a prediction has a dozen records."""
    record: Any = kind
    if body.keys() != _names_of(record):
        return build(kind, body)
    made = object.__new__(kind)
    object.__setattr__(made, "__dict__", body)
    return made


def to_prediction(body: dict[str, Any]) -> Prediction:
    """It takes the body over."""
    parse, ahead = body["parse"], body["next"]
    parse["segments"] = [_span(one["label"], one["start"], one["end"], one.get("expected", True))
                         for one in parse["segments"]]
    ahead["seconds"] = ahead.pop("in")
    ahead["top"] = [_adopt(Candidate, one) for one in ahead.get("top", ())]
    body["current"] = _adopt(Current, body["current"])
    body["parse"] = _adopt(Parse, parse)
    body["next"] = _adopt(Next, ahead)
    body["finish"] = _adopt(Finish, body.get("finish", {}))
    body["future"] = [_adopt(Run, run) for run in body["future"]]
    body["skipped"] = [_adopt(Skip, skip) for skip in body["skipped"]]
    return _adopt(Prediction, body)


def mistakes_in(body: dict[str, Any]) -> list[Mistake]:
    return [build(Mistake, mistake) for mistake in body.get("mistakes", [])]


def steps_in(body: dict[str, Any]) -> list[Step]:
    return [build(Step, step) for step in body.get("steps", [])]


def to_event(body: dict[str, Any]) -> Segment | Episode:
    if "reason" not in body:
        return build(Segment, body)
    return build(Episode, body, skipped=[build(Skip, skip) for skip in body["skipped"]],
                 steps=steps_in(body), mistakes=mistakes_in(body),
                 corrections=[build(Correction, told) for told in body.get("corrections", [])])


def to_plan(body: dict[str, Any]) -> Plan:
    return build(Plan, body, steps=steps_in(body), mistakes=mistakes_in(body))


def to_error(body: dict[str, Any]) -> DaemonError:
    return DaemonError(body["code"], body["message"], body["stream"], body.get("seq"))


def decode(topic: bytes, packed: bytes) -> Message:
    body = msgpack.unpackb(packed)
    kind = topic.partition(b"/")[0]
    if kind == b"prediction":
        return to_prediction(body)
    if kind in (b"segment", b"episode"):
        return to_event(body)
    if kind == b"mistake":
        return build(Mistake, body)
    if kind == b"plan":
        return to_plan(body)
    return to_error(body) if kind == b"error" else build(Status, body)
