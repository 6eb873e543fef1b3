"""What a release pickled opens whole, under every protocol that it could write."""

import pytest
from released import objects
from released.compare import TIGHT, changes_since, differences
from released.opening import Reader, released_pickle
from released.recordings import load, recorded_names, recorded_outputs
from released.snapshot import observe
from released.surface import public_names

RECORDED = recorded_names("pickles")
USED = [(version, name) for version, name in RECORDED if load(version, "baseline")["objects"][name]]


def opened(version, name):
    if package := objects.missing_package(name):
        pytest.skip(f"needs {package}")
    protocols = load(version, "pickles")[name]["protocols"]
    assert protocols
    return [(k, Reader(released_pickle(version, name, k)).load()) for k in protocols]


@pytest.mark.parametrize(("version", "name"), RECORDED)
def test_fields_and_methods(version, name):
    recorded = load(version, "pickles")[name]
    for protocol, value in opened(version, name):
        assert differences(recorded["stored"], objects.stored(name, value)) == [], protocol
        assert differences(recorded["answers"], objects.answers(value), (TIGHT, 0)) == [], protocol
        assert set(recorded["repr"]) <= set(objects.repr_words(name, value)), protocol


@pytest.mark.parametrize(("version", "name"), RECORDED)
def test_is_like_a_new_object(version, name):
    values, new = opened(version, name), objects.OBJECTS[name]()
    for protocol, value in values:
        assert type(value) is type(new), protocol
        if not name.startswith("pipeline"):  # so a field added since must have a default
            assert [each for each in public_names(new) if not hasattr(value, each)] == [], protocol
        if name.startswith("kernel"):
            assert (value, hash(value)) == (new, hash(new)), protocol
        if name.startswith(("result", "joint", "null", "effect")):
            assert (value, hash(value)) == (values[0][1], hash(values[0][1])), protocol


@pytest.mark.parametrize(("version", "name"), USED)
def test_gives_the_recorded_results(version, name, instruction_set):
    for protocol, value in opened(version, name):
        cases = objects.uses(name, value)
        for label, recorded in recorded_outputs(version, instruction_set)["objects"][name].items():
            got = observe(cases[label].call)
            changes = changes_since(version, name, cases[label], recorded, got)
            assert changes == [], (protocol, label)
