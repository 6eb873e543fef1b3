"""Writes the manual's table of what combines with what, from the core's table of routes.

Run it as `python -m tools.route_table`. tests/core/routes/test_table.py runs every cell.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

from hsic_fast._native import _core
from hsic_fast._native.options import Options, check_options
from hsic_fast._native.routes import ROUTES, Route

PAGE = Path(__file__).parents[1] / "docs" / "routes.md"
_USUAL = {"method": "chi2-perm", "engine": "auto", "max_rank": None, "n_resamples": 9999}
_USUAL |= {"rng": 0, "nan_policy": "raise", "n_threads": None}
_USUAL |= {"refine_below": None, "relative_error": None}


class Setting(NamedTuple):
    """Two settings that have a keyword in common are alternatives. `form` is that of X."""

    label: str
    keywords: dict[str, Any]
    traits: int = 0


def _keyword(name: str, value: Any, traits: int = 0) -> Setting:
    return Setting(f'`{name}="{value}"`', {name: value}, traits)


_OTHER, _DEPENDENT = _core.OTHER_KERNEL, _core.DESIGNED | _core.DEPENDENT_ROWS
_METHODS = ("chi2-tail", "chi2", "gamma", "spectral", "permutation", "bootstrap")
SETTINGS = [
    *(_keyword("method", method) for method in _METHODS),
    _keyword("kernel", "adaptive", _core.ADAPTIVE | _core.HAS_VIEWS | _core.MEDIAN_RULE),
    _keyword("kernel", "linear", _OTHER | _core.ROUGH_KERNEL),
    Setting("A median bandwidth", {"kernel": "median"}, _OTHER | _core.MEDIAN_RULE),
    *(_keyword("engine", engine) for engine in ("dense", "lowrank", "stream")),
    Setting("`max_rank`", {"max_rank": 10_000}),
    Setting("`refine_below`", {"refine_below": 0.002}),
    Setting("`relative_error`", {"refine_below": 0.002, "relative_error": 0.2}),
    Setting("`given`", {"given": True}, _core.DESIGNED | _core.NOT_CLUSTERS_ALONE),
    Setting("`clusters`", {"clusters": True}, _DEPENDENT),
    Setting("`time`", {"sites": "time"}, _DEPENDENT | _core.NOT_CLUSTERS_ALONE),
    Setting("`coordinates`", {"sites": "coordinates"}, _DEPENDENT | _core.NOT_CLUSTERS_ALONE),
    Setting("`keep_below`", {"keep_below": 0.05}, _core.KEEPS_HITS),
    Setting('`nan_policy="omit"`', {"nan_policy": "omit"}),
    Setting("Vectors", {"form": "vectors"}, _core.VECTOR),
    Setting("Sparse columns", {"form": "sparse"}, _core.SPARSE),
    Setting("Columns of bytes", {"form": "bytes"}, _core.BYTES),
]


def are_alternatives(one: Setting, other: Setting) -> bool:
    return bool(one.keywords.keys() & other.keywords.keys())


def joined(*settings: Setting) -> Setting:
    keywords, traits = {}, 0
    for each in settings:
        keywords, traits = keywords | each.keywords, traits | each.traits
    return Setting(" with ".join(each.label for each in settings), keywords, traits)


def _options(setting: Setting) -> Options:
    return check_options(**{name: setting.keywords.get(name, _USUAL[name]) for name in _USUAL})


def is_refused(setting: Setting) -> bool:
    try:
        options = _options(setting)
        permutes = setting.traits & _core.DESIGNED and (
            options.method.permutes or options.refine_below
        )
        options.check_route(setting.traits | bool(permutes) * _core.PERMUTES_WITHIN)
    except ValueError:
        return True
    return False


def leaves(route: Route, setting: Setting) -> bool:
    return bool((_options(setting).traits | setting.traits) & route.refuses)


def table() -> str:
    lines = ["| Setting | Is refused with | Cannot take these routes |", "|---|---|---|"]
    for setting in SETTINGS:
        others = [each for each in SETTINGS if not are_alternatives(setting, each)]
        refused = [each.label for each in others if is_refused(joined(setting, each))]
        # A route that the call must ask for is not one that it could fall off.
        left = [each.name for each in ROUTES if leaves(each, setting) and not _is_only_asked(each)]
        if setting.traits & _core.DESIGNED:
            left = ["any of those for kernels", *(name for name in left if "entries" in name)]
        lines.append(f"| {setting.label} | {_listed(refused)} | {', '.join(left)} |")
    return "\n".join(lines) + "\n"


def _is_only_asked(route: Route) -> bool:
    return route.needs == route.asked_by != 0


def _listed(labels: list[str]) -> str:
    return ", ".join(label[0].lower() + label[1:] for label in labels)


def page() -> str:
    return re.sub(r"^\| Setting \|.*\n(\|.*\n)+", table(), PAGE.read_text(), flags=re.M)


if __name__ == "__main__":
    PAGE.write_text(page())
