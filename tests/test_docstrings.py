"""Every example in a docstring runs, and every public name has one."""

import doctest
import importlib
import inspect
import pkgutil

import matplotlib.pyplot as plt
import pytest
import sympy as sp

import lifetime_sym as ls
from lifetime_sym import widgets

NAMES = {
    module.name
    for package in (ls, widgets)
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + ".")
}
MODULES = [importlib.import_module(name) for name in sorted({"lifetime_sym", "lifetime_sym.widgets", *NAMES})]
EXAMPLES = [test for module in MODULES for test in doctest.DocTestFinder().find(module, globs={}) if test.examples]
PUBLIC = [getattr(package, name) for package in (ls, widgets, ls.stacy) for name in package.__all__]


@pytest.mark.parametrize("test", EXAMPLES, ids=lambda test: test.name)
def test_example_gives_what_it_shows(test):
    test.globs.update(ls=ls, sp=sp)
    report = []
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        test, out=report.append
    )
    plt.close("all")
    assert not result.failed, "".join(report)


def test_public_names_have_examples():
    callables = [x for x in PUBLIC if inspect.isclass(x) or inspect.isfunction(x)]
    assert [x.__name__ for x in callables if ">>>" not in (x.__doc__ or "")] == []
