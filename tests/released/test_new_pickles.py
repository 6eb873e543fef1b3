"""Pickles written now work under every protocol, and name nothing that is free to move."""

import copy
import pickle

import pytest
from released import objects
from released.opening import Reader

PROTOCOLS = range(pickle.HIGHEST_PROTOCOL + 1)


@pytest.fixture(params=objects.OBJECTS)
def name(request):
    if package := objects.missing_package(request.param):
        pytest.skip(f"needs {package}")
    return request.param


def behaviour(name, value):
    seen = type(value), objects.stored(name, value), objects.repr_words(name, value)
    # Using a pipeline refits it, which a shallow copy would share.
    used = copy.deepcopy(value) if name.startswith("pipeline") else value
    return *seen, objects.answers(value), objects.outputs(name, used)


def test_round_trip(name):
    value = objects.OBJECTS[name]()
    expected = behaviour(name, value)
    for protocol in PROTOCOLS:
        assert behaviour(name, pickle.loads(pickle.dumps(value, protocol))) == expected, protocol


def test_copies(name):
    value = objects.OBJECTS[name]()
    expected = behaviour(name, value)
    assert behaviour(name, copy.copy(value)) == expected
    assert behaviour(name, copy.deepcopy(value)) == expected


def test_no_private_module_is_named(name):
    value = objects.OBJECTS[name]()
    for protocol in PROTOCOLS:
        reader = Reader(pickle.dumps(value, protocol))
        reader.load()
        own = {module for module in reader.modules if module.split(".")[0] == "hsic_fast"}
        assert own, protocol
        assert {module for module in own if "._" in module} == set(), protocol
