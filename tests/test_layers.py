"""A folder imports only from the folders above it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ROWS = [
    ["errors"],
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
]
RANK = {name: i for i, row in enumerate(ROWS) for name in row}


def imports(path):
    """Each import as a list of names, but for the hand-off inside a method that plots."""
    tree, package = ast.parse(path.read_text("utf-8")), path.relative_to(ROOT).parts[:-1]
    plotting = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) and node.name.endswith("plot")]
    for node in set(ast.walk(tree)) - {inner for function in plotting for inner in function.body}:
        if isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            yield from ([*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("folder", [name for row in ROWS[3:] for name in row])
def test_imports_follow_the_layers(folder):
    for path in (ROOT / "lifetime_sym" / folder).rglob("*.py"):
        for top, *rest in imports(path):
            assert top != "ipywidgets", path
            assert top != "matplotlib" or folder == "plots", path
            assert top != "lifetime_sym" or rest[0] == folder or RANK[rest[0]] < RANK[folder], (path, rest)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, lifetime_sym; print(*{'matplotlib', 'pandas', 'networkx', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
