"""Every release's numbers, on each instruction set."""

import pytest
from released.cases import SMOOTH
from released.compare import IN_LANES, ON_NODES, case_differences
from released.lumpy_cases import LUMPY
from released.recordings import recorded_names, recorded_outputs, same_bits
from released.snapshot import observe


def changes(version, instruction_set, group, name, case):
    recorded = recorded_outputs(version, instruction_set)[group][name]
    exact = same_bits(version) and name not in ON_NODES
    return case_differences(case, recorded, observe(case.call), exact, name in IN_LANES)


@pytest.mark.parametrize(("version", "name"), recorded_names("baseline", "smooth"))
def test_smooth_data(version, name, instruction_set):
    assert changes(version, instruction_set, "smooth", name, SMOOTH[name]) == []


@pytest.mark.parametrize(("version", "name"), recorded_names("baseline", "lumpy"))
def test_lumpy_data_except_the_default_pvalue(version, name, instruction_set):
    assert changes(version, instruction_set, "lumpy", name, LUMPY[name]) == []
