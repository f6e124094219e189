"""Transmittances of complete graphs, against a linear solve in NumPy."""

import pickle

import numpy as np
import pytest
import sympy as sp
from catalogue import E

import lifetime_sym as ls


def complete(size):
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    return ls.Flowgraph([(i, j, sp.Rational(1, size - 1), E(1 + i + 2 * j)) for i, j in pairs])


def solved(size, start, target, s):
    i, j = np.indices((size, size))
    q = (i != j) / (size - 1) / (1 + s * (1 + i + 2 * j))
    return np.linalg.solve(np.eye(size) - q * (j != target), q[:, target])[start]


@pytest.mark.parametrize(("method", "start", "target"), [("pyke", 0, 11), ("pyke", 4, 4), ("linear", 3, 8)])
def test_the_formula_for_twelve_states_evaluates_exactly_in_floats_and_through_numpy(method, start, target):
    formula = pickle.loads(pickle.dumps(complete(12).transmittance(start, target, method)))
    assert formula.subs(ls.s, 0) == 1
    assert float(formula.subs(ls.s, 0.01)) == pytest.approx(solved(12, start, target, 0.01), rel=1e-12)
    points = np.array([0.5, 0.1 + 1j])
    expected = [solved(12, start, target, z) for z in points]
    assert sp.lambdify(ls.s, formula)(points) == pytest.approx(expected, rel=1e-12)


def test_its_slope_at_zero_gives_the_mean_and_it_prints_as_determinants():
    formula = complete(8).transmittance(0, 7, "pyke")
    assert float(formula.diff(ls.s).subs(ls.s, 0)) == pytest.approx(solved(8, 0, 7, 1e-20j).imag / 1e-20, rel=1e-12)
    assert sp.latex(formula).count(r"\det") == 2


def test_a_reduction_that_is_too_long_to_write_is_refused():
    with pytest.raises(ls.LifetimeError, match="past the limit of 1,000,000"):
        complete(11).reduce(0, 10)


def test_the_mean_of_a_dense_graph_with_a_symbolic_chance_is_a_rational_function():
    size, p = 12, sp.Symbol("p", positive=True)
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    graph = ls.Flowgraph([(i, j, p if j == (i + 1) % size else (1 - p) / 10, E(1 + i)) for i, j in pairs])
    i, j = np.indices((size - 1, size - 1))
    chances = np.where(j == i + 1, 0.3, 0.07) * (i != j)
    expected = np.linalg.solve(np.eye(size - 1) - chances, np.arange(1, size))[0]
    assert float(graph.first_passage(0, size - 1).mean().subs(p, 0.3)) == pytest.approx(expected, rel=1e-12)
