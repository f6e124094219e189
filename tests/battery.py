"""The checks that every law must pass. References come from SciPy's quadrature, SymPy's evalf and sampling."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from scipy import integrate

import lifetime_sym as ls
from lifetime_sym.laws.constructions.finite import finite_part

LEVELS = np.array([1e-4, 0.1, 0.5, 0.9, 0.9999])


def levels(law):
    """The usual levels, among the units that fail."""
    return LEVELS * law.cdf(np.inf)


def atoms(law):
    points = np.array([float(x) for x in law.core.shape.atoms.points])
    return points, law.mass(points)


def expectation(law, function, *kinks):
    """Tanh-sinh quadrature between quantiles and kinks, plus the atoms. Units that never fail are left out."""
    points, masses = atoms(law)
    total = np.sum(masses * function(points))
    if law.core.shape.is_discrete:
        return total
    failing = finite_part(law)
    low, high = map(float, failing.support)
    far = [failing.quantile(1e-13) if np.isinf(low) else low, failing.isf(1e-15) if np.isinf(high) else high]
    cuts = [x for x in law.core.shape.cuts if far[0] < x < far[1]]
    edges = np.unique([*far, *kinks, *failing.quantile(LEVELS), failing.isf(1e-9), *cuts])
    for a, b in pairwise(edges):
        # Nodes are kept off a threshold, where each would be evaluated in mpmath.
        inner = [end + side * 2e-6 * abs(end) * (end in law.core.shape.cuts) for end, side in ((a, 1), (b, -1))]

        def integrand(x, inner=inner):
            return law.pdf(np.clip(x, *sorted(inner))) * function(x)

        total += integrate.tanhsinh(integrand, a, b, rtol=1e-10, atol=1e-300, maxlevel=7).integral
    return total


def tail_points(law, depth):
    """Times from deep in the left tail to deep in the right, away from the ends of the support."""
    x = np.unique([law.quantile(depth), *law.quantile(levels(law)[1:4]), finite_part(law).isf(depth)])
    low, high = map(float, law.support)
    x = x[(x > low) & (x < high) & (np.abs(x) > 1e-250) & (np.abs(x) < 1e250)]
    return x[::2] if law.core.cost.is_high else x


def has_mass_one(law):
    assert expectation(law, np.ones_like) + law.mass(np.inf) == pytest.approx(1, abs=1e-7)


def functions_fit_together(law):
    x = law.quantile(levels(law))
    np.testing.assert_allclose(law.sf(x) + law.cdf(x), 1, rtol=1e-9)
    x = x[x < float(law.support[1])]
    np.testing.assert_allclose(
        law.hazard(x), law.pdf(x) / (law.sf(x) + law.mass(x) * law.core.shape.is_discrete), rtol=3e-9
    )
    np.testing.assert_allclose(np.exp(-law.cumulative_hazard(x)), law.sf(x), rtol=3e-9)
    np.testing.assert_allclose(np.exp(law.logpdf(x)), law.pdf(x), rtol=3e-9)


def quantile_inverts_cdf(law):
    p, failing = levels(law), finite_part(law)
    x = law.quantile(p)
    assert np.all(law.cdf(x) >= p * (1 - 1e-7))
    assert np.all(law.cdf(x) - law.mass(x) <= p * (1 + 1e-7))
    if np.isinf(float(failing.support[1])) and not law.core.shape.is_discrete:
        assert failing.sf(failing.isf(1e-12)) == pytest.approx(1e-12, rel=1e-7, abs=0)


def those_that_never_fail_show_everywhere(law):
    never = law.mass(np.inf)
    assert [law.sf(np.inf), law.cdf(np.inf)] == pytest.approx([never, 1 - never], rel=1e-9, abs=0)
    if never:
        assert float(law.mass(sp.oo)) == pytest.approx(never, rel=1e-9)
        assert law.sf(finite_part(law).isf(1e-12)) == pytest.approx(never, abs=2e-12)
        assert law.isf(never / 2) == law.mean_residual_life(1.0) == law.mgf(1e-9) == np.inf
        assert law.mean() is law.variance() is law.support[1] is sp.oo
        assert law.hazard_limits()[1] == 0
        assert np.isinf(law.sample(4000, rng=2)).mean() == pytest.approx(never, abs=0.03)
        rate = 1 / np.ptp(law.quantile(levels(law)))
        assert law.laplace(rate) == pytest.approx(expectation(law, lambda x: np.exp(-rate * x)), rel=1e-6)


def moments_match_quadrature(law):
    if law.moment(4) is not sp.oo:
        mean = expectation(law, lambda x: x)
        variance = expectation(law, lambda x: (x - mean) ** 2)
        assert float(law.mean()) == pytest.approx(mean, rel=1e-6, abs=1e-7 * variance**0.5)
        assert float(law.variance()) == pytest.approx(variance, rel=1e-5, abs=1e-25)
        age = law.quantile(0.3)
        if age < float(law.support[1]):
            beyond = expectation(law, lambda x: np.maximum(x - age, 0), age) / law.sf(age)
            assert law.mean_residual_life(age) == pytest.approx(beyond, rel=1e-3)


def samples_match_cdf(law):
    sample, x = law.sample(4000, rng=1), law.quantile(levels(law)[1:4])
    assert np.abs((sample[:, None] <= x).mean(axis=0) - law.cdf(x)).max() < 0.03


def floats_match_mpmath(law, depth=1e-200):
    x = tail_points(law, depth)
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(law, name)(x), getattr(law, name)(x, dps=12).astype(float), rtol=1e-9)


def formula_matches_mpmath(law, depth=1e-20):
    for name in ("pdf", "cdf", "sf"):
        formula = getattr(law, name)()
        for x in tail_points(law, depth) if not formula.has(sp.Integral, sp.Float) else []:
            if x > 0:
                found = formula.subs(ls.t, sp.Rational(str(x))).evalf(40, maxn=600)
                assert float(abs(found / getattr(law, name)(x, dps=25) - 1) if found else getattr(law, name)(x)) < 1e-13


def pickles(law):
    twin = pickle.loads(pickle.dumps(law))
    assert twin == law
    assert twin.sf(law.quantile(0.4)) == pytest.approx(law.sf(law.quantile(0.4)), rel=1e-12)


IN_DOUBLES = [
    has_mass_one,
    functions_fit_together,
    quantile_inverts_cdf,
    those_that_never_fail_show_everywhere,
    moments_match_quadrature,
    samples_match_cdf,
    pickles,
]


def run(law):
    """The whole battery. A law whose values are integrals is followed less deep, since mpmath is slow there."""
    for check in IN_DOUBLES:
        check(law)
    floats_match_mpmath(law, 1e-12 if law.core.cost.is_high else 1e-200)
    formula_matches_mpmath(law, 1e-6 if law.core.cost.is_high else 1e-20)
