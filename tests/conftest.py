import gc
import os
import sys
from pathlib import Path
from unittest import mock

import pytest
from released.recordings import VERSIONS

from hsic_fast._native import _core, runtime

# For the benchmarks and tools. It goes last, so that the sources never hide an installed build.
sys.path.append(str(Path(__file__).parents[1]))


def pytest_configure(config):
    # Many tests use outliers and unequal units on purpose. test_hazards.py turns these back on.
    for start in ("one column holds nearly all", "a few outlying rows"):
        config.addinivalue_line("filterwarnings", f"ignore:{start}:RuntimeWarning")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The last release's recordings repeat nearly all the calls of the earlier ones."""
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("version") in VERSIONS[:-1]:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="module", autouse=True)
def own_environment():
    """Dask's local cluster sets OMP_NUM_THREADS here, and later tests would inherit it."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(scope="module", autouse=True)
def quick_collections():
    """A collection would otherwise walk all that has been imported, which takes 0.3 s."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("HSIC_FAST_SHARED")
    if not folder:
        pytest.skip(
            "HSIC_FAST_SHARED does not name a folder with the real data and dHSIC's outputs"
        )
    return Path(folder)


@pytest.fixture(params=runtime.INSTRUCTION_SETS)
def instruction_set(request):
    """Runs a test once on each set of micro-kernels that this CPU supports."""
    before = _core.instruction_set()
    _core.select_instruction_set(request.param)
    assert _core.instruction_set() == request.param
    yield request.param
    _core.select_instruction_set(before)


@pytest.fixture
def no_exact_tables():
    """Tables that could be listed are sampled instead, so that the exact tail can check that."""
    before = _core.set_most_tables(0)
    yield
    _core.set_most_tables(before)
