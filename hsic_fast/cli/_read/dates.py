"""Dates and times as days since 1970, so that time can be tested like any measurement."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from .._errors import quoted
from .cells import Floats, matches
from .source import Source

_DAYS = (
    *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%Y/%m/%d"),
    *("%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y"),
    *("%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
    *("%d%b%Y", "%d%b%y"),  # as Stata and SAS write them
)
_TIMES = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p")
_FORMATS = [f"{day} {time}".strip() for day in (*_DAYS, "") for time in ("", *_TIMES) if day + time]
_FORMATS += ["%d%b%Y %H:%M:%S.%f", "%d%b%Y:%H:%M:%S", "%d%b%y:%H:%M:%S"]
_MONTHS = ["%Y-%m", "%Y/%m", "%m/%Y", "%Ym%m"]
_UNLIKELY_GAP = 75  # years


def as_days(words: pa.Array, name: str, source: Source, *, months: bool) -> Floats | None:
    """The best reading, NaN where a cell does not fit it; None if these are not dates."""
    cells = words.to_pandas()
    if matches(words[:1], r"^\d{4}q[1-4]$").all():  # Stata's quarters
        cells = cells.replace({f"q{k + 1}$": f"m{3 * k + 1}" for k in range(4)}, regex=True)
    if source.date_format and _parse(cells[:1000], source.date_format).notna().mean() > 0.5:
        formats = [source.date_format]
    elif matches(words, r"^\d{4}-\d\d-\d\d").mean() > 0.5:
        formats = ["ISO8601"]
    else:
        known = _FORMATS + _MONTHS * months
        formats = [form for form in known if _parse(cells[:20], form).notna().mean() > 0.5]
    if not formats:
        return None
    readings = {form: _parse(cells, form) for form in formats}
    best, *rivals = sorted(formats, key=lambda form: readings[form].isna().sum())
    stamps = readings[best]
    for rival in rivals:
        if readings[rival].notna().all() and (differs := readings[rival] != stamps).any():
            problem = f"{quoted(cells[differs.argmax()])} may have the day or the month first"
            offers = (source.option("--date-format", form) for form in (best, rival))
            raise source.error(f"column {quoted(name)}: {problem}", *offers)
    if "%y" in best:
        first = source.first_year or _first_year(stamps.dt.year.dropna(), name, source)
        centuries = (stamps.dt.year - first) // 100
        for count in centuries.dropna().unique():
            stamps[centuries == count] -= pd.DateOffset(years=100 * int(count))
    return np.asarray((stamps - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1), np.float64)


def _first_year(years: pd.Series, name: str, source: Source) -> int:
    """Two-digit years lie in the past, unless that tears them apart, as it would due dates."""
    earliest = datetime.date.today().year - 99
    past = np.unique((years.to_numpy(int) - earliest) % 100) + earliest
    gaps = np.diff(past, prepend=past[-1] - 100)
    first = int(past[gaps.argmax()])
    last = first + 100 - gaps.max()
    if first != past[0] and gaps.max() < _UNLIKELY_GAP:
        problem = f"the years of column {quoted(name)} may start in {past[0]} or in {first}"
        raise source.error(problem, *(source.option("--first-year", y) for y in (past[0], first)))
    other = f"give {source.option('--first-year', 'YEAR')} if they start elsewhere"
    source.note(f"read the years of column {quoted(name)} as {first} to {last}; {other}")
    return first


def _parse(cells: pd.Series, form: str) -> pd.Series:
    return pd.to_datetime(cells, format=form, errors="coerce", utc=True)
