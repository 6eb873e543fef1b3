"""The examples in the README, the docs and the docstrings run as printed."""

import doctest
import re
from pathlib import Path

import pytest

import hsic_fast as hf

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# An example may be followed by what it prints.
EXAMPLE = re.compile(r"^```python\n(.*?)^```(?:\n\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)
OPTIONAL = {
    "lingam": "it does not install on the newest Python",
    "dowhy": "it does not install on the newest Python",
    "scanpy": "it ships the example's data, and is too large for the test extra",
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__docs__"}
    for example, printed in EXAMPLE.findall(page.read_text()):
        for host in re.findall(r"^(?:import|from) (\w+)", example, re.MULTILINE):
            if host in OPTIONAL:
                pytest.importorskip(host, reason=f"{host} is not installed: {OPTIONAL[host]}")
        exec(compile(example, page.name, "exec"), namespace)
        output = capsys.readouterr().out
        assert not printed or output == printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text()):
        text = (page.parent / (target or page.name)).read_text().lower()
        headings = [re.sub(r"[^\w -]", "", each) for each in re.findall(r"^#+ (.*)", text, re.M)]
        assert anchor in [each.replace(" ", "-") for each in headings], target


def test_the_reference_and_the_citation_are_current():
    listed = re.findall(
        r"auto(?:function|class):: (\w+)", (ROOT / "docs/api/index.rst").read_text()
    )
    assert sorted(listed) == sorted(hf.__all__)
    assert f"\nversion: {hf.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize(
    "name", [name for name in hf.__all__ if ">>>" in (getattr(hf, name).__doc__ or "")]
)
def test_docstrings(name):
    example = doctest.DocTestParser().get_doctest(getattr(hf, name).__doc__, {}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0 and outcome.failed == 0
