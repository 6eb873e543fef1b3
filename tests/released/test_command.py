"""Scripts written for a release still find the command's options, and get the same JSON."""

import pytest
from released.command import COMMANDS, options
from released.compare import changes_since
from released.recordings import load, recorded_names, recorded_outputs
from released.snapshot import observe_once


@pytest.mark.parametrize(("version", "subcommand"), recorded_names("options"))
def test_options_remain(version, subcommand):
    current = options(subcommand)
    for flag, was in load(version, "options")[subcommand].items():
        now = current[flag]
        assert now["takes_value"] == was["takes_value"], flag
        assert was["default"] in (None, now["default"]), flag
        if was["choices"]:
            assert set(was["choices"]) <= set(now["choices"] or ()), flag


@pytest.mark.parametrize(("version", "line"), recorded_names("baseline", "command"))
def test_json(version, line, instruction_set):
    pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    case, recorded = COMMANDS[line], recorded_outputs(version, instruction_set)["command"][line]
    got = observe_once(case.call, instruction_set)
    assert changes_since(version, line, case, recorded, got) == []
