"""Data flows one way: no folder, in Python or in the core, uses one that comes after it."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = ["_base", "_inputs", "_native", "_variables", "_nulls", "_results", "_many", "_api"]
LAYERS += ["_released", "__init__", "compat", "cli", "__main__"]
STAGES = ["simd", "runtime", "points", "kernel", "centred", "summary", "nulls", "resampling"]
STAGES += ["conditional", "drivers"]
WRITERS = {"Points": "points", "KernelView": "kernel", "Centred": "centred", "Summary": "summary"}
DEFINITION = re.compile(r"^(?:cdef|ctypedef) (?:struct (\w+):|[\w *]*?\(?\*?(\w+)\)?\()", re.M)


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in (ROOT / "hsic_fast").rglob("*.py*")}
MODULES = {name: path for name, path in MODULES.items() if path.suffix in (".py", ".pyi")}


def imports_of(name):
    """Every module of the package that it imports, even inside a function."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[name].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = MODULES[name].parents[node.level - 1] / "__init__" if node.level else None
            base = ".".join(filter(None, [above and module_name(above), node.module]))
            members = (f"{base}.{alias.name}" for alias in node.names)
            found |= {member if member in MODULES else base for member in members}
    return found & set(MODULES)


def layer(name):
    return LAYERS.index([*name.split("."), "__init__"][1])


def test_python_imports_go_one_way():
    graph = {name: imports_of(name) for name in MODULES}
    assert [(a, b) for a, used in graph.items() for b in used if layer(b) > layer(a)] == []
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_core_has_one_door():
    importers = [name for name in MODULES if "hsic_fast._native._core" in imports_of(name)]
    assert importers and all(name.startswith("hsic_fast._native.") for name in importers)


def code_of(stage):
    text = "\n".join(path.read_text() for path in (ROOT / "src" / stage).glob("*.pxi"))
    return re.sub(r'""".*?"""|#[^\n]*', "", text, flags=re.S)


def names_defined(stage):
    return {struct or function for struct, function in DEFINITION.findall(code_of(stage))}


@pytest.mark.parametrize("stage", STAGES)
def test_native_folders_use_only_earlier_ones(stage):
    later = set().union(*map(names_defined, STAGES[STAGES.index(stage) + 1 :]))
    used = set(re.findall(r"(?<![\w.])([A-Z]\w+|\w+(?=\())", code_of(stage)))
    assert names_defined(stage) and used & later == set()


@pytest.mark.parametrize(("record", "writer"), WRITERS.items())
def test_other_folders_hold_records_as_const(record, writer):
    """The compiler then refuses their writes. Only centre_rows passes one on, to its own folder."""
    for stage in set(STAGES) - {writer, "drivers"}:
        code = code_of(stage).replace("centre_rows(Centred* c, KernelView* view", "")
        assert not re.search(rf"(?<!const )\b{record}\*", code), stage


def test_nulls_see_only_summaries():
    assert not re.search(r"\b(Points|KernelView|Centred|Variable)\b", code_of("nulls"))
