"""A folder imports only from the folders above it, and no files import each other in a circle."""

import ast
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
ROWS = [
    ["errors"],
    ["guesses"],
    ["internals"],
    ["storage"],
    ["numerics"],
    ["symbolic"],
    ["calculus"],
    ["transforms"],
    ["laws"],
    ["data", "approximations"],
    ["inference"],
    ["flowgraphs", "warning_times"],
    ["plots"],
    ["widgets"],
]
RANK = {name: i for i, row in enumerate(ROWS) for name in row}
# What may be imported inside a function, because loading it would slow every import of the package.
HEAVY = {"pandas", "networkx", "matplotlib", "scipy", "openpyxl", "xlrd", "tqdm", "ipywidgets", "IPython", "PIL"}
LOADS_SOMETHING_HEAVY = {"lifetime_sym.laws.scipy_adapter", "lifetime_sym.approximations.comparison"}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    parts = ("lifetime_sym", *parts) if parts[0] == "widgets" else parts
    return ".".join(parts)


TREES = {
    module_name(path): ast.parse(path.read_text("utf-8"))
    for folder in ("lifetime_sym", "widgets")
    for path in (ROOT / folder).rglob("*.py")
}


class Import(NamedTuple):
    source: str
    target: str
    is_deferred: bool
    is_for_types: bool


def targets(source, node):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    base = ".".join([*(source.split(".")[: -node.level] if node.level else []), *filter(None, [node.module])])
    inner = [f"{base}.{alias.name}" for alias in node.names]
    return [name if name in TREES or f"{name}.__init__" in TREES else base for name in inner]


def imports_of(source, node, is_deferred=False, is_for_types=False):
    if isinstance(node, ast.Import | ast.ImportFrom):
        for target in targets(source, node):
            yield Import(
                source, f"{target}.__init__" if f"{target}.__init__" in TREES else target, is_deferred, is_for_types
            )
    is_deferred |= isinstance(node, ast.FunctionDef)
    is_for_types |= isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in ast.iter_child_nodes(node):
        yield from imports_of(source, child, is_deferred, is_for_types)


IMPORTS = [found for source, tree in TREES.items() for found in imports_of(source, tree)]
OWN = [found for found in IMPORTS if found.target in TREES]


def folder(name):
    return name.split(".")[1]


def is_hand_off_to_plots(found):
    return found.is_deferred and found.target.startswith("lifetime_sym.plots")


@pytest.mark.parametrize("name", RANK)
def test_imports_follow_the_layers(name):
    for found in OWN:
        if folder(found.source) == name and folder(found.target) != name and not is_hand_off_to_plots(found):
            assert RANK.get(folder(found.target), RANK["plots"]) < RANK[name], found


def test_no_files_import_each_other_in_a_circle():
    graph = nx.DiGraph([(found.source, found.target) for found in OWN])
    assert len(graph) > 200
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_an_import_inside_a_function_defers_a_plot_or_a_heavy_library():
    deferred = [found for found in IMPORTS if found.is_deferred and not is_hand_off_to_plots(found)]
    assert [x for x in deferred if x.target.split(".")[0] not in HEAVY and x.target not in LOADS_SOMETHING_HEAVY] == []


@pytest.mark.parametrize(("library", "folders"), [("matplotlib", {"plots", "widgets"}), ("ipywidgets", {"widgets"})])
def test_a_drawing_library_stays_in_its_folder(library, folders):
    users = {folder(x.source) for x in IMPORTS if x.target.split(".")[0] == library and not x.is_for_types}
    assert users <= folders


def test_numerics_needs_no_sympy():
    assert [x for x in IMPORTS if folder(x.source) == "numerics" and x.target.startswith("sympy")] == []


def test_at_most_one_parameter_in_twenty_is_typed_any():
    annotations = [
        ast.unparse(node.annotation)
        for tree in TREES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.arg) and node.annotation
    ]
    assert 20 * sum("Any" in annotation for annotation in annotations) <= len(annotations)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, lifetime_sym; print(*{'matplotlib', 'pandas', 'networkx', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("switch", ["enable", "disable"])
def test_importing_the_package_leaves_the_garbage_collector_as_it_was(switch):
    code = f"import gc; gc.{switch}(); import lifetime_sym; print(gc.isenabled())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str(switch == "enable")


@pytest.mark.parametrize("action", ["freeze", "unfreeze"])
def test_importing_the_package_neither_freezes_nor_thaws_the_users_objects(action):
    code = f"import gc; x = []; gc.{action}(); import lifetime_sym; print(any(y is x for y in gc.get_objects()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str(action == "unfreeze")
