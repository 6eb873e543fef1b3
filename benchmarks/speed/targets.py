"""Holds measured ratios to their targets. The verdicts go to the console, and to no page."""

from typing import NamedTuple


class Target(NamedTuple):
    """`floor` is the worst ratio that passes. `goal` is aimed for, and never fails a run."""

    higher_is_better: bool
    floor: float
    goal: float | None

    def reaches(self, measured: float, level: float) -> bool:
        return measured >= level if self.higher_is_better else measured <= level

    def verdict(self, measured: float) -> str:
        if not self.reaches(measured, self.floor):
            return "MISSED"
        return "goal met" if self.goal is not None and self.reaches(measured, self.goal) else "ok"

    def describe(self, level: float | None) -> str:
        if level is None:
            return "–"
        return f"{'at least' if self.higher_is_better else 'at most'} {level:,g}×"


def at_least(floor: float, goal: float | None = None) -> Target:
    return Target(True, floor, goal)


def at_most(floor: float, goal: float | None = None) -> Target:
    return Target(False, floor, goal)


_RECORDS: list[tuple[str, float, Target]] = []


def record(job: str, measured: float, target: Target) -> None:
    """A miss does not raise, so that the other benchmarks still run and the page is written."""
    _RECORDS.append((job, measured, target))


def conclude() -> int:
    """Prints the table of targets, names each miss, and returns the exit status."""
    if not _RECORDS:
        return 0
    rows, misses = [("Targets", "measured", "floor", "goal", "verdict")], []
    for job, measured, target in _RECORDS:
        ratio, floor = f"{measured:,.2f}×", target.describe(target.floor)
        rows.append((job, ratio, floor, target.describe(target.goal), target.verdict(measured)))
        if not target.reaches(measured, target.floor):
            misses.append(f"Missed: {job}: {ratio}, but must be {floor}")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    print("", *lines, "", *(misses or ["No measured ratio missed its floor."]), sep="\n")
    return 1 if misses else 0
