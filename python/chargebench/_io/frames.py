"""What needs no search for its table, as a DataFrame: JSON, and readings that each carry a label."""

import json
import re
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .cells import NUMBER, is_value
from .document import Document, cell_texts
from .layout import Layout, Row, preamble
from .units import fold

if TYPE_CHECKING:
    import pandas as pd

KEYS = "keys"
"""The heading of the column that an object's keys make."""
_SAMPLE_ROWS = 400
_NESTED_TABLES = ("outputs.tmy_hourly", "outputs.hourly", "hourly", "minutely_15", "properties.parameter")
"""Where PVGIS, Open-Meteo and NASA POWER have their rows."""
_HOUR_KEY = re.compile(r"^((?:19|20)\d\d[01]\d[0-3]\d)([012]\d)$")
_READING = rf"(?:{NUMBER}(?:,\d+)?|(?:nan|inf|ovf)\b)(?: ?[^\s\d,;|:=]+(?![^\s,;|]| *[:=]))?"
_LABELLED = re.compile(rf"([^\W\d][\w ()\[\]/°]{{0,40}}?) *[:=][ \t]*({_READING})")


def is_json(document: Document) -> bool:
    return re.match(rb'\s*(```json\s*|//.*\s*)*(\{\s*["}]|\[\s*[-\d\[\]{])', document.data) is not None and (
        document.data[-100:].rstrip(b"` \t\n").endswith((b"}", b"]")) or document.data[:100].lstrip()[:1] == b"{"
    )


def from_json(document: Document) -> Document:
    import pandas as pd

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError(f"the key '{Counter(key for key, _ in pairs).most_common(1)[0][0]}' appears twice")
        return found

    try:
        content = table = json.loads(re.sub(rb"(?m)^[ \t]*(```|//).*", b"", document.data), object_pairs_hook=unique)
        settings = ""
        for *parents, key in (path.split(".") for path in _NESTED_TABLES if isinstance(content, dict)):
            holder = content.get(parents[0]) if parents else content
            if table is content and isinstance(holder, dict) and isinstance(holder.get(key), list | dict):
                table, rest = holder.pop(key), pd.json_normalize(content, sep=" ").to_dict("list")
                settings = "\n".join(f"{name} {values[0]}" for name, values in rest.items())
        frame = _json_frame(table).infer_objects()
    except json.JSONDecodeError as error:
        raise document.error(f"the JSON is broken at column {error.colno} ({error.msg})", error.lineno) from None
    except (RecursionError, ValueError, TypeError, AttributeError, OverflowError) as error:
        raise document.error(f"the JSON is no table: {error}") from None
    return Document(document.name, b"", "entry", skipped=settings, frame=frame.set_axis(range(1, len(frame) + 1)))


def _json_frame(content: Any) -> "pd.DataFrame":
    """In the shapes that pandas and hand-written scripts give a table."""
    import pandas as pd

    if isinstance(content, list):
        entries = ([entry] if not isinstance(entry, list | dict) else entry for entry in content)
        return pd.DataFrame([it if isinstance(it, dict) else dict(enumerate(it)) for it in entries], dtype=object)
    lists = {name: value for name, value in content.items() if isinstance(value, list)}
    objects = {name: value for name, value in content.items() if isinstance(value, dict)}
    if {"columns", "data"} <= lists.keys():
        return _json_frame(lists["data"]).set_axis(lists["columns"], axis=1)
    if len(lists) == 1 and any(isinstance(entry, list | dict) for entry in next(iter(lists.values()))):
        return _json_frame(*lists.values())
    if len(set(map(len, lists.values()))) > 1:
        lengths = ", ".join(f"'{name}' has {len(value)}" for name, value in lists.items())
        raise ValueError(f"the lists must be equally long, but {lengths}")
    frame = pd.DataFrame(lists or objects or {"": content}, dtype=object)
    return frame if lists else frame.rename(lambda key: _HOUR_KEY.sub(r"\1T\g<2>00", key)).reset_index(names=KEYS)


def from_labelled(document: Document) -> Document | None:
    """Lines such as `Current: 1.5 mA, Voltage: 3.7 V`, from a serial monitor. A row ends where a label comes again."""
    last = [text for text in document.data[-2000:].decode(errors="ignore").split("\n")[1:] if re.search(r"\d", text)]
    labelled = [text for text in last if _LABELLED.match(text.rpartition("-> ")[2].strip())]
    if 2 * len(labelled) <= len(last) or len({_LABELLED.sub(r"\1", x.rpartition("-> ")[2]) for x in last}) == len(last):
        return None
    import pandas as pd

    lines = [(line, *text.rpartition("-> ")[::2]) for line, _, text in document.lines()]
    readings = [(line, stamp, *found) for line, stamp, text in lines for found in _LABELLED.findall(fold(text))]
    counts = Counter(reading[2] for reading in readings)
    rows: list[dict[Any, Any]] = []
    for line, stamp, label, value in (reading for reading in readings if counts[reading[2]] > 1):
        if not rows or label in rows[-1]:
            rows.append({0: line, "monitor": stamp} if stamp else {0: line})
        rows[-1][label] = value
    return replace(document, frame=pd.DataFrame(rows).set_index(0)) if rows else None


def frame_layout(document: Document, frame: "pd.DataFrame") -> tuple[Layout, list[str]]:
    """With the headings."""
    names = ["" if isinstance(name, int) else " ".join(str(name).split()) for name in frame.columns]
    picked = frame.iloc[sorted({*range(len(frame))[:_SAMPLE_ROWS], *range(0, len(frame), len(frame) // 100 + 1)})]
    columns = [cell_texts(column) for _, column in picked.items()]
    filled = tuple(place for place, column in enumerate(columns) if any(map(is_value, column)))
    if not filled:
        raise document.error("there are no rows of numbers")
    sample = list(map(list, zip(*columns, strict=True)))
    above = preamble(document, [[document.skipped], names])
    return Layout(",", [], Row(frame.index[0], 0, "", sample[0]), 0, sample, filled, above), names
