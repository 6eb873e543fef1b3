"""The checks in this folder notice a change, and let an addition through."""

import math

import pytest
from released.command import COMMANDS
from released.compare import case_differences, differences
from released.groups import CALLS
from released.recordings import VERSIONS, load, recorded_outputs, same_bits, this_build
from released.surface import broken_calls


def noticed(group, name, field, change, bits, **leave):
    recorded = load("0.1.0", "baseline")[group][name]
    changed = recorded | {field: change(recorded[field])}
    return bool(case_differences(CALLS[group][name], recorded, changed, bits, **leave))


def next_float(value):
    return math.nextafter(value, math.inf)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_last_bit_counts_on_this_build(version):
    if not same_bits(version):
        pytest.skip(f"{version} is compared within tolerances on this build: {this_build()}")
    assert noticed("smooth", "test n=100", "pvalue", next_float, same_bits(version))


@pytest.mark.parametrize("field", ["statistic", "pvalue", "log_pvalue", "correlation"])
def test_tolerances_allow_only_rounding(field):
    assert not noticed("smooth", "test n=100", field, next_float, bits=False)
    assert noticed("smooth", "test n=100", field, lambda value: value * 1.001, bits=False)


def test_only_the_default_pvalue_is_open_on_lumpy_data():
    leave = {"bits": True, "corrected": True}
    assert not noticed("lumpy", "lumpy sparse chi2-perm", "pvalue", next_float, **leave)
    assert noticed("lumpy", "lumpy sparse chi2-perm", "statistic", next_float, **leave)
    assert noticed("lumpy", "lumpy sparse chi2", "pvalue", next_float, **leave)
    assert noticed("lumpy", "lumpy sparse chi2-perm", "pvalue", next_float, bits=True)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("instructions", ["avx2", "avx512"])
def test_the_tolerances_admit_another_rounding(version, instructions):
    """The instruction sets stand in for the builds that are not owed the same bits."""
    baseline, other = (recorded_outputs(version, each) for each in ("baseline", instructions))
    groups = CALLS | {"command": COMMANDS}
    changes = [
        (name, line)
        for group, cases in groups.items()
        for name, recorded in baseline.get(group, {}).items()
        for line in case_differences(cases[name], recorded, other[group][name], bits=False)
    ]
    assert changes == []


def test_fields_may_come_but_not_go():
    assert not differences({"a": 1}, {"a": 1, "b": 2})
    assert differences({"a": 1, "b": 2}, {"a": 1})


def test_parameters_may_be_added_only_where_no_call_breaks():
    x, key = ["x", "POSITIONAL_OR_KEYWORD", "required"], ["key", "KEYWORD_ONLY", "1"]
    assert not broken_calls([x, key], [x, ["new", "KEYWORD_ONLY", "None"], key])
    assert broken_calls([x, key], [x, key, ["new", "KEYWORD_ONLY", "required"]])
    assert broken_calls([x, key], [["new", "POSITIONAL_OR_KEYWORD", "None"], x, key])
    assert broken_calls([x, key], [x, ["key", "KEYWORD_ONLY", "2"]])
    assert broken_calls([x, key], [x])
