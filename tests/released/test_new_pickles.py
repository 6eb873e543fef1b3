"""Pickles written now work under every protocol, and name nothing that is free to move."""

import copy
import pickle
import pickletools

import pytest
from released import objects
from released.opening import Reader

from hsic_fast._base.stored import _KINDS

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
    # As text, in which NaN equals itself.
    return repr((*seen, objects.answers(value), objects.outputs(name, used)))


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


def test_the_objects_cover_every_stored_class():
    if package := next(filter(None, map(objects.missing_package, objects.OBJECTS)), None):
        pytest.skip(f"needs {package}")
    pickles = [pickle.dumps(make()) for make in objects.OBJECTS.values()]
    words = {
        word for each in pickles for _, word, _ in pickletools.genops(each) if type(word) is str
    }
    assert set(_KINDS) - words <= {"NamedKernel"}  # every released kernel has its own class
