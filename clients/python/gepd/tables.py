"""DataFrames, record arrays and lists of records, as the text that a file of them would have.
Neither pandas nor NumPy is needed."""

from __future__ import annotations

import csv
import datetime
import io
import json
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .arrays import as_list

SCORE_WORDS = "p|prob|probability|score|conf|confidence|logit"


def column_names(table: Any) -> list[Any] | None:
    """None if it is no table."""
    if isinstance(table, Mapping):
        return list(table)
    names = getattr(table, "columns", None)
    if names is None:
        names = getattr(getattr(table, "dtype", None), "names", None)
    return None if names is None else list(names)


def is_one_for_each_frame(values: Any) -> bool:
    """Whether it is an array or a Series of labels, of their ids or of other objects."""
    kind = getattr(getattr(values, "dtype", None), "kind", "f")
    return getattr(values, "ndim", 0) == 1 and kind in "iuUO"


def is_all_scores(table: Any, names: Sequence[Any]) -> bool:
    return all(isinstance(value, (int, float))
               for name in names for value in as_list(table[name][:1]))


def without_score_word(names: Sequence[Any], is_label: Callable[[str], bool]) -> list[Any]:
    """Turns names such as prob_pour and pour_score into their labels."""
    bare = [re.sub(f"^({SCORE_WORDS})[_. ]|[_. ]({SCORE_WORDS})$", "", str(name)) for name in names]
    return [label if is_label(label) else name for name, label in zip(names, bare)]


def _plain(value: Any) -> Any:
    """A number, text or None, for a value of any library."""
    if isinstance(value, (datetime.datetime, datetime.timedelta)) and value == value:
        return value.isoformat() if isinstance(value, datetime.datetime) else value.total_seconds()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, (str, int, float)):
        return value if value == value else None
    if isinstance(value, Mapping):
        return dict(value)
    if value is None or str(value) in ("<NA>", "NaT"):
        return None
    return str(value)


def index_columns(table: Any) -> dict[str, list[Any]]:
    """Those levels of a pandas index that say something: they hold times, have a name, or give
    several rows one number."""
    index = getattr(table, "index", None)
    if index is None or not hasattr(index, "get_level_values"):
        return {}
    found = {}
    for level in map(index.get_level_values, range(index.nlevels)):
        values = as_list(level)
        if level.dtype.kind in "Mm":
            found["time"] = values
        elif isinstance(level.name, str):
            found[level.name] = values
        elif index.nlevels == 1 and level.dtype.kind in "iu" and any(
                map(operator.eq, values, values[1:])):
            found["frame"] = values
    return found


def as_csv(table: Any, names: Sequence[Any], header: Sequence[Any]) -> str:
    """Its header is line 1, so the row at position 0 is line 2."""
    columns = [as_list(table[name]) for name in names]
    if len(set(map(len, columns))) != 1:
        raise ValueError("probs has no columns, or some of different lengths; give a value for "
                         "each frame")
    index = {name: values for name, values in index_columns(table).items() if name not in header}
    # With a number, a row that has no scores is not an empty line.
    index = index or {"": list(range(len(columns[0])))}
    out = io.StringIO()
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    writer.writerow([*index, *header])
    writer.writerows(zip(*(map(_plain, column) for column in (*index.values(), *columns))))
    return out.getvalue()


def as_json_lines(frames: Sequence[Any]) -> str:
    return "".join(json.dumps(frame, default=_plain) + "\n" for frame in frames)
