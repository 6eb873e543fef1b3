"""Every release's numbers, on each instruction set."""

import pytest
from released.compare import changes_since
from released.groups import CALLS
from released.recordings import VERSIONS, load, recorded_outputs
from released.snapshot import observe_once

RECORDED = [
    (version, group, name)
    for version in VERSIONS
    for group in CALLS
    for name in load(version, "baseline").get(group, ())
]


@pytest.mark.parametrize(("version", "group", "name"), RECORDED)
def test_output(version, group, name, instruction_set):
    case, recorded = CALLS[group][name], recorded_outputs(version, instruction_set)[group][name]
    got = observe_once(case.call, instruction_set)
    assert changes_since(version, name, case, recorded, got) == []
