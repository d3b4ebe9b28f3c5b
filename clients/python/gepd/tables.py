"""DataFrames, record arrays and lists of records, as the text that a file of them would have.
Neither pandas nor NumPy is needed."""

from __future__ import annotations

import csv
import datetime
import io
import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .arrays import as_list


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


def without_prefix(names: Sequence[Any], is_label: Callable[[str], bool]) -> list[Any]:
    """Turns names such as prob_pour into their labels."""
    bare = [re.sub(r"^(p|prob|probability|score|conf|confidence|logit)[_. ]", "", str(name))
            for name in names]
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


def _index_of(table: Any, rows: int) -> tuple[str, Sequence[Any]]:
    """An index counts if it holds times or has a name. Else the rows get numbers, so that one with
    no scores is not an empty line."""
    index = getattr(table, "index", None)
    if getattr(getattr(index, "dtype", None), "kind", None) in ("M", "m"):
        return "time", as_list(index)
    name = getattr(index, "name", None)
    return (name, as_list(index)) if isinstance(name, str) else ("", range(rows))


def as_csv(table: Any, names: Sequence[Any], header: Sequence[Any]) -> str:
    """Its header is line 1, so the row at position 0 is line 2."""
    columns = [as_list(table[name]) for name in names]
    if len(set(map(len, columns))) != 1:
        raise ValueError("probs has no columns, or some of different lengths; give a value for "
                         "each frame")
    index_name, index = _index_of(table, len(columns[0]))
    out = io.StringIO()
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    writer.writerow([index_name if index_name not in header else "", *header])
    writer.writerows(zip(*(map(_plain, column) for column in (index, *columns))))
    return out.getvalue()


def as_json_lines(frames: Sequence[Any]) -> str:
    return "".join(json.dumps(frame, default=_plain) + "\n" for frame in frames)
