"""A construction needs a shape and one formula. The rules give the rest, in every form."""

import re
from dataclasses import dataclass
from pathlib import Path

import battery
import numpy as np
import pytest
import sympy as sp
from catalogue import PASSAGES, E, G, W
from scipy import stats

import lifetime_sym as ls
from lifetime_sym.laws.construction import Construction
from lifetime_sym.laws.functions import CDF, CUMULATIVE_HAZARD, DEFINING, HAZARD, LAPLACE, PDF, SF, Function
from lifetime_sym.laws.shape import NUMERICAL, Atoms, KnownTails, Shape
from lifetime_sym.symbolic.exact import fraction

MANUAL = (Path(__file__).parents[2] / "book/reference/extending.md").read_text("utf-8")
BASES = {
    "family": lambda: ls.Lognormal(mu=1, sigma=1),
    "threshold inside": lambda: ls.mixture([(0.5, E(1)), (0.5, G(3, 1) + 2)]),
    "atoms": lambda: ls.mixture([(0.1, 1), (0.2, 2), (0.1, 6), (0.6, W(2, 3))]),
    "discrete": lambda: ls.Discrete([1, 2, 3, 9]),
    "inverted sum": lambda: G(0.5, 1) + G(2.7, 3) + G(1.3, 0.2),
}
COSTLY_BASES = {
    "convolution": lambda: E(2) + W(2, 0.7),
    "passage": lambda: ls.Flowgraph([(1, 2, 1, G(1.5, 1)), (2, 1, 0.3, E(2)), (2, 3, 0.7, 0)]).first_passage(1, 3),
    "delayed passage": PASSAGES["delay in a loop"],
}


@pytest.fixture(scope="module")
def manual():
    names = {"__name__": __name__}
    for cell in re.findall(r"```\{code-cell\} ipython3\n(.*?)```", MANUAL, re.S):
        exec(cell.replace("Lindley", "ManualLindley"), names)
    return names


@pytest.mark.parametrize("name", BASES)
def test_the_manuals_truncation_passes_the_battery(manual, name):
    base = BASES[name]()
    law = manual["Truncation"].build(base, 1, 6)
    x = np.array([1.5, 2, 5])
    np.testing.assert_allclose(law.cdf(x), (base.cdf(x) - base.cdf(1)) / (base.cdf(6) - base.cdf(1)), rtol=1e-9)
    battery.run(law)


def test_the_manuals_truncation_takes_symbols_and_can_be_fitted(manual):
    law, times = manual["Truncation"].build(ls.Exponential(), 1, 6), [1.2, 1.5, 2, 2.4, 4]
    peer = ls.fit(ls.Exponential().truncated(1, 6), times)
    assert ls.fit(law, times).params == pytest.approx(peer.params)
    assert law.subs(scale=2).sf(3.0) == pytest.approx(stats.truncexpon(2.5, loc=1, scale=2).sf(3))


@dataclass(frozen=True)
class Erlang(Construction):
    """Two stages of rate 1, by one function alone."""

    given: str

    def formula(self, function, t):
        survival = (1 + t) * sp.exp(-t)
        forms = {SF: survival, CDF: 1 - survival, PDF: t * sp.exp(-t), HAZARD: t / (1 + t)}
        return (forms | {CUMULATIVE_HAZARD: t - sp.log(1 + t)})[function] if function == self.given else None


class IntegratedErlang(Erlang):
    def cost(self):
        return NUMERICAL


class InvertedErlang(Erlang):
    defined_by = LAPLACE

    def formula(self, function, s):
        return 1 / (1 + s) ** 2 if function is LAPLACE else None

    def tails(self):
        return KnownTails(has_moment=lambda n: n > -2, rate=lambda: sp.S.One)


@pytest.mark.parametrize(
    "law",
    [
        *(Erlang.build(function) for function in DEFINING),
        *(IntegratedErlang.build(function) for function in (PDF, HAZARD)),
        InvertedErlang.build(LAPLACE),
    ],
    ids=repr,
)
def test_any_one_function_gives_every_other_in_every_form(law):
    peer, x = stats.gamma(2), np.array([1e-3, 2, 30])
    expected = {PDF: peer.pdf(x), CDF: peer.cdf(x), SF: peer.sf(x), HAZARD: x / (1 + x)}
    expected |= {CUMULATIVE_HAZARD: x - np.log1p(x), Function.MEAN_RESIDUAL_LIFE: (2 + x) / (1 + x)}
    for function, values in expected.items():
        call = getattr(law, function)
        np.testing.assert_allclose(call(x), values, rtol=1e-9)
        if function in DEFINING:
            assert float(call(2, dps=14)) == pytest.approx(values[1], rel=1e-13)
            assert float(call().subs(ls.t, 2)) == pytest.approx(values[1], rel=1e-9)
    np.testing.assert_allclose(law.pdf([0, 1e-290]), [0, 1e-290], rtol=1e-9)
    assert (float(law.mean()), law.quantile(0.3)) == pytest.approx((2, peer.ppf(0.3)), rel=1e-9)


def test_a_construction_with_no_formula_is_refused():
    with pytest.raises(ls.LifetimeError, match="has no formula"):
        Erlang.build("none").sf(1.0)


def test_the_hazard_in_digits_of_a_density_with_no_closed_integral():
    law = ls.from_density(sp.exp(-ls.t) / (1 + ls.t), normalise=True)
    expected = (sp.exp(-3) / 3 / sp.expint(1, 3)).evalf(25)
    assert abs(sp.Float(str(law.hazard(2, dps=22)), 25) - expected) < 1e-20
    assert law.hazard_limits()[1] == 1


HALF = ls.mixture([(0.5, 1), (0.5, E(1))])
Q = sp.exp(-1) / 2


@pytest.mark.parametrize(
    ("make", "point", "mass"),
    [
        (lambda: ls.series(W(2, 3), 4), 4, sp.exp(-sp.Rational(16, 9))),
        (lambda: ls.series(E(1), 700), 700, sp.exp(-700)),
        (lambda: ls.parallel(HALF, E(1)), 1, (1 - sp.exp(-1)) / 2),
        (lambda: ls.order_statistic(HALF, 1, 3), 1, (Q + sp.S.Half) ** 3 - Q**3),
        (lambda: HALF.truncated(lower=0.5), 1, 1 / (1 + sp.exp(-sp.S.Half))),
        (lambda: HALF + HALF, 2, sp.Rational(1, 4)),
        (lambda: ls.series(HALF, E(1)) * sp.sqrt(2), sp.sqrt(2), Q),
        (lambda: ls.mixture([(1e-80, 1), (1 - sp.Rational(1, 10**80), E(1))]) + 2, 3, sp.Rational(1, 10**80)),
    ],
)
def test_an_atom_has_its_exact_mass(make, point, mass):
    law = make()
    assert sp.simplify(law.mass(sp.S(point)) - mass) == 0
    assert law.mass(float(point)) == pytest.approx(float(mass), rel=1e-12, abs=0)
    assert abs(sp.Float(str(law.mass(point, dps=30)), 40) / mass.evalf(40) - 1) < 1e-28


def test_the_mass_of_a_system_too_large_for_a_formula():
    """The 8th failure of 15 is at 1 unless 8 have failed before it, or fewer than 8 by then."""
    law = ls.k_out_of_n(8, [ls.mixture([(0.5, 1), (0.5, E(1 + i * 1e-12))]) for i in range(15)])
    before = (1 - np.exp(-1)) / 2
    assert law.mass(1) == pytest.approx(stats.binom(15, before + 0.5).sf(7) - stats.binom(15, before).sf(7), rel=1e-9)


@dataclass(frozen=True)
class Aged(Construction):
    """What is left of a life at some age, by its shape and one formula."""

    base: ls.Law
    age: sp.Expr

    def shape(self):
        old, alive = self.base.core.shape, self.base.core.formulas.at(SF, self.age)
        masses = {x - self.age: mass / alive for x, mass in old.atoms.table.items() if x > self.age}
        breaks = [x - self.age for x in old.breaks if x > self.age]
        return Shape(
            sp.Max(old.low - self.age, 0), old.high - self.age, Atoms.of(lambda: masses), old.is_discrete, breaks
        )

    def formula(self, function, t):
        at = self.base.core.formulas.at
        return at(SF, self.age + t) / at(SF, self.age) if function is SF else None


class AgedWithNumbers(Aged):
    def floats(self, function, t):
        old, age = self.base.core.floats, np.array([float(self.age)])
        if function is not HAZARD:
            return (old.log_between(age, age + t) if function is CDF else old.log(function, age + t)) - old.log(SF, age)
        return None

    def digits(self, function, t):
        old, age = self.base.core.digits, fraction(self.age)
        if function is HAZARD:
            return None
        values = [old.between(age, age + x) if function is CDF else old.at(function, age + x) for x in t]
        return [value / old.at(SF, age) for value in values]


@pytest.mark.parametrize("kind", [Aged, AgedWithNumbers])
@pytest.mark.parametrize("name", ["family", "atoms", "discrete"])
def test_a_law_conditioned_on_its_age_passes_the_battery(kind, name):
    base, x = BASES[name](), np.array([0.5, 1, 3])
    law = kind.build(base, 1)
    np.testing.assert_allclose(law.sf(x), base.sf(1 + x) / base.sf(1), rtol=1e-9)
    assert law.cdf(1e-14) == pytest.approx(1e-14 * base.hazard(1 + 1e-9), rel=1e-7, abs=0)
    battery.run(law)


@pytest.mark.parametrize("kind", [Aged, AgedWithNumbers])
@pytest.mark.parametrize("name", COSTLY_BASES)
def test_so_does_one_whose_base_has_no_closed_form(kind, name):
    base, x = COSTLY_BASES[name](), np.array([0.5, 1, 3])
    law = kind.build(base, 1)
    np.testing.assert_allclose(law.sf(x), base.sf(1 + x) / base.sf(1), rtol=1e-9)
    for check in battery.IN_DOUBLES:
        check(law)
    assert float(law.pdf(2, dps=12)) == pytest.approx(law.pdf(2.0), rel=1e-9)


def test_a_hazard_alone_cannot_define_a_law_with_atoms():
    class Stepped(Erlang):
        def shape(self):
            return Shape(atoms=Atoms.of(lambda: {sp.S.One: sp.S.Half}))

    with pytest.raises(ls.LifetimeError, match="has atoms"):
        Stepped.build(HAZARD).sf(2.0)


def test_a_tail_that_cancels_to_zero_in_doubles_is_recomputed():
    law = ls.from_survival(1 - (1 - sp.exp(-ls.t)) * (1 - sp.exp(-2 * ls.t)))
    assert law.sf(50.0) == pytest.approx(np.exp(-50), rel=1e-9, abs=0)
