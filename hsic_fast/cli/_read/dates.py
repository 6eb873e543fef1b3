"""Dates and times as days since 1970, so that time can be tested like any measurement."""

import numpy as np
import pandas as pd
import pyarrow as pa

from .._errors import quoted
from .cells import Floats, matches
from .source import Source

_DAYS = (
    *(mark.join(parts) for mark in "/.-" for parts in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))),
    *("%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%Y/%m/%d"),
    *("%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
)
_TIMES = (" %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
# Nobody writes the month first with dots.
_FORMATS = [day + time for day in _DAYS if day != "%m.%d.%Y" for time in ("", *_TIMES)] + [
    time.strip() for time in _TIMES
]


def as_days(words: pa.Array, name: str, source: Source) -> Floats | None:
    """The best reading, NaN where a cell does not fit it; None if these are not dates."""
    cells = words.to_pandas()
    if source.date_format:
        days = _parse(cells, source.date_format)
        if np.isfinite(days).mean() > 0.5:
            return days
    if matches(words, r"^\d{4}-\d\d-\d\d").mean() > 0.5:
        return _parse(cells, "ISO8601")

    sample = cells.iloc[:20]
    formats = [form for form in _FORMATS if np.isfinite(_parse(sample, form)).mean() > 0.5]
    readings = {form: _parse(cells, form) for form in formats}
    formats.sort(key=lambda form: int(np.isnan(readings[form]).sum()))
    if not formats:
        return None
    best = readings[formats[0]]
    for rival in formats[1:]:
        differs = readings[rival] != best
        if np.isfinite(readings[rival]).all() and differs.any():
            raise source.error(
                f"column {quoted(name)}: {quoted(cells[differs.argmax()])} may have the day or "
                f"the month first; give --date-format '{formats[0]}' or --date-format '{rival}'"
            )
    return best


def _parse(cells: pd.Series, form: str) -> Floats:
    stamps = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
    return np.asarray((stamps - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1), np.float64)
