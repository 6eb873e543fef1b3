"""An extension compiled against a release's cython_api.pxd runs on the installed package."""

from pathlib import Path

import pytest
from released import extension
from released.compare import changes_since, differences
from released.recordings import HERE, VERSIONS, load, recorded_outputs
from released.snapshot import observe

import hsic_fast

pytest.importorskip("Cython")


@pytest.fixture(scope="module", params=VERSIONS)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def old_client(version, tmp_path_factory):
    return extension.build(tmp_path_factory.mktemp("old"), [HERE / version / "cython_api.pxd"])


@pytest.fixture(scope="module")
def new_client(tmp_path_factory):
    installed = Path(hsic_fast.__file__).parent.glob("*.pxd")
    return extension.build(tmp_path_factory.mktemp("new"), installed)


def test_the_installed_declarations_cannot_be_seen(tmp_path):
    translated = extension.translate(tmp_path, [])
    assert translated.returncode != 0
    assert "cython_api.pxd' not found" in translated.stderr


def test_outputs_and_status_codes(version, old_client, instruction_set):
    cases = extension.calls(old_client)
    for name, recorded in recorded_outputs(version, instruction_set)["cython"].items():
        got = observe(cases[name].call)
        assert changes_since(version, name, cases[name], recorded, got) == [], name


def test_a_rebuilt_client_sees_the_same_codes_and_layout(version, new_client):
    cases = extension.calls(new_client)
    recorded = load(version, "baseline")["cython"]
    for name in {"declarations", *(name for name in recorded if name.endswith("declarations"))}:
        assert differences(recorded[name], observe(cases[name].call)) == []
