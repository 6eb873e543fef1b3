"""Code written for a release still finds its names, parameters and fields."""

import pytest
from released.recordings import load, recorded_names
from released.surface import broken_calls, surface


@pytest.fixture(scope="module")
def current():
    return surface()


@pytest.mark.parametrize(("version", "name"), recorded_names("surface", "attributes"))
def test_names_remain(version, name, current):
    assert set(load(version, "surface")["attributes"][name]) <= set(current["attributes"][name])


@pytest.mark.parametrize(("version", "name"), recorded_names("surface", "signatures"))
def test_calls_still_fit(version, name, current):
    if name.startswith("HSICSelector"):
        pytest.importorskip("sklearn")
    recorded = load(version, "surface")["signatures"][name]
    assert broken_calls(recorded, current["signatures"][name]) == []


@pytest.mark.parametrize(("version", "name"), recorded_names("surface", "fields"))
def test_new_fields_come_last(version, name, current):
    recorded = load(version, "surface")["fields"][name]
    assert current["fields"][name][: len(recorded)] == recorded
