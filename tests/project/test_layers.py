"""Data flows one way: no Python layer, and no file of the core, uses one that comes after it."""

import ast
import graphlib
import itertools
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = ["_base", "_inputs", "_native", "_variables", "_nulls", "_results", "_many", "_api"]
LAYERS += ["_released", "__init__", "compat", "cli", "__main__"]
WRITERS = {"Points": "points", "KernelView": "kernel", "Centred": "centred", "Summary": "summary"}
WRITERS |= {"Design": "design", "Adjusted": "features"}
DRIVERS = {"variables", "pairs", "many", "python"}
# A record, a function or a variable at the top of a file
DEFINITION = re.compile(
    r"^(?:cdef|ctypedef|def) "
    r"(?:(?:struct|class) (\w+):|[\w *]*?\(?\*?(\w+)\)?\(|[\w *]+ (\w+)(?: =|\[|$))",
    re.M,
)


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


def pieces_of(path):
    """Each file's code, less its words, in the order in which the compiler meets it."""
    for k, piece in enumerate(re.split(r'^include "(.*)"$', path.read_text(), flags=re.M)):
        if k % 2:
            yield from pieces_of(path.parent / piece)
        else:
            code = re.sub(r'""".*?"""|#[^\n]*|"[^"\n]*"', "", piece, flags=re.S)
            yield path.relative_to(ROOT / "src"), code


PIECES = list(pieces_of(ROOT / "src" / "_core.pyx"))


def code_of(*folders):
    return "\n".join(code for path, code in PIECES if path.parts[0] in folders)


def names_defined(code):
    names = {"".join(groups) for groups in DEFINITION.findall(code)}
    for members in re.findall(r"^cp?def enum:\n((?: .*\n)+)", code, re.M):
        names.update(re.findall(r"(?:^ +|, )([A-Z]\w*)(?=,|$| =| +$)", members, re.M))
    return names


def uses_of_later_files(pieces):
    found, later = [], {}
    for path, code in reversed(pieces):
        # The table of micro-kernels only declares the members of C's records.
        code = re.sub(r"ctypedef struct Kernels:\n(        .*\n)+", "", code)
        used = set(re.findall(r"(?<![\w.])([A-Z]\w+|\w+(?=\())", code))
        found += [(str(path), name) for name in used if later.get(name, path) != path]
        later |= dict.fromkeys(names_defined(code), path)
    return found


def test_native_files_use_only_earlier_ones():
    assert {ROOT / "src" / path for path, _ in PIECES} >= set((ROOT / "src").rglob("*.pxi"))
    assert uses_of_later_files(PIECES) == []
    assert len(uses_of_later_files(PIECES[::-1])) > 100


def test_each_native_folder_is_included_in_one_run():
    folders = [path.parent for path, _ in PIECES if len(path.parts) > 1]
    runs = [folder for folder, _ in itertools.groupby(folders)]
    assert len(runs) == len(set(runs))


@pytest.mark.parametrize(("record", "writer"), WRITERS.items())
def test_other_folders_hold_records_as_const(record, writer):
    """The compiler then refuses their writes. Only centre_rows passes one on, to its own folder."""
    for folder in {path.parts[0] for path, _ in PIECES} - {writer, *DRIVERS}:
        code = code_of(folder).replace("centre_rows(Centred* c, KernelView* view", "")
        assert not re.search(rf"(?<!const )\b{record}\*", code), folder


def test_nulls_see_only_summaries():
    assert not re.search(r"\b(Points|KernelView|Centred|Variable)\b", code_of("nulls"))


def test_drivers_compare_with_named_thresholds():
    """So that a tuned number cannot come to stand outside tuning.pxi."""
    code = code_of(*DRIVERS, "routes")
    assert re.findall(r".*[^<>][<>]=? (?:\d{2,}|[\d.]+e\d{1,2})\b.*", code) == []
    assert re.findall(r".*threads == .*", code) == []


def test_only_the_planner_decides_to_refine():
    python = "\n".join(path.read_text() for path in MODULES.values())
    assert re.findall(r"< \S*refine_below", code_of(*DRIVERS) + python) == []
    assert len(re.findall(r"< \S*refine_below", code_of("routes"))) == 1
