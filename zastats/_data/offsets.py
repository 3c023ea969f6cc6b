"""A frequency as plain values, where its name would lose its holidays, week or hours."""

from __future__ import annotations

from typing import Any

import pandas as pd
from dateutil.relativedelta import weekday

from zastats._basics import checks

_MAX_MULTIPLE = 100_000


def offset_fields(offset: Any) -> str | dict[str, Any] | None:
    """The name of a frequency if that says everything, and otherwise the arguments that make it."""
    if offset is None:
        return None
    options = dict(offset.kwds)
    if not (offset.normalize or offset.freqstr.startswith("<") or options.keys() & {"calendar", "offset"}):
        return offset.freqstr
    if (calendar := options.pop("calendar", None)) is not None:
        days = zip(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], calendar.weekmask, strict=True)
        options["weekmask"] = " ".join(day for day, is_open in days if is_open)
        options["holidays"] = calendar.holidays
    elif type(offset) is pd.offsets.BusinessDay and not (offset.offset or offset.normalize):
        return offset.freqstr
    if isinstance(day := options.get("weekday"), weekday):
        options["weekday"] = [day.weekday, day.n]
    kind = next(c.__name__ for c in type(offset).__mro__ if vars(pd.offsets).get(c.__name__) is c)
    return {"kind": kind, "n": offset.n, "normalize": offset.normalize, "options": options}


def offset_from(fields: Any) -> Any:
    """Undoes `offset_fields`, on values that may have been edited."""
    if not isinstance(fields, dict):
        return fields
    kind, options = vars(pd.offsets).get(fields["kind"]), dict(fields["options"])
    if not (isinstance(kind, type) and issubclass(kind, pd.offsets.BaseOffset)):
        raise ValueError(f"{fields['kind']!r} is not a frequency of pandas")
    if "holidays" in options:
        options["holidays"] = list(options["holidays"])
    if isinstance(options.get("weekday"), list):
        options["weekday"] = weekday(*options["weekday"])
    count = checks.count(fields["n"], "A frequency's multiple", -_MAX_MULTIPLE, _MAX_MULTIPLE)
    return kind(count, normalize=fields["normalize"], **options)
