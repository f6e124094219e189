"""Systems, truncations and powers of sums and loops. References add up the walks with SciPy, and integrate them."""

from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W
from scipy import integrate, optimize, special, stats

import lifetime_sym as ls
from lifetime_sym.numerics import work

pytestmark = pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
ROUNDS = np.arange(300)


def loop(job, repair, chance):
    return ls.Flowgraph([(0, 1, 1, job), (1, 0, chance, repair), (1, 2, 1 - sp.S(chance), 0)]).first_passage(0, 2)


def rework():
    return loop(G(2, 1), 1, 0.5)


def rework_sf(x):
    return special.gammaincc(2 * (ROUNDS + 1), np.maximum(x - ROUNDS, 0)) @ 0.5 ** (ROUNDS + 1.0)


def area(function, edges):
    return sum(integrate.quad(function, x, y, epsabs=0, epsrel=1e-12)[0] for x, y in pairwise(edges))


def between(low, high):
    return lambda x: (rework_sf(np.clip(x, low, high)) - rework_sf(high)) / (rework_sf(low) - rework_sf(high))


def two_of_three(x):
    a, b, c = rework_sf(x), np.exp(-x / 3), np.exp(-((x / 4) ** 2))
    return a * b + a * c + b * c - 2 * a * b * c


EDGES = np.array([*range(12), 20, 40, 80, 160, 280.0])
BUILT = {
    "parallel": (lambda: ls.parallel(rework(), E(3)), lambda x: 1 - (1 - rework_sf(x)) * -np.expm1(-x / 3), EDGES[:-1]),
    "two of three": (lambda: ls.k_out_of_n(2, rework(), E(3), W(2, 4)), two_of_three, EDGES[:-2]),
    "fourth of five": (
        lambda: ls.order_statistic(rework(), 4, 5),
        lambda x: stats.binom.sf(1, 5, rework_sf(x)),
        EDGES,
    ),
    "cut at both ends": (lambda: rework().truncated(1.5, 6.5), between(1.5, 6.5), [0, 1.5, 2, 3, 4, 5, 6, 6.5]),
    "cut early": (lambda: rework().truncated(1.5, None), between(1.5, 1e4), np.union1d(EDGES, 1.5)),
    "cut late": (lambda: rework().truncated(40, None), between(40, 1e4), EDGES),
    "root": (lambda: rework() ** 0.5, lambda x: rework_sf(x**2), np.sqrt(EDGES)),
}


@pytest.mark.parametrize("name", BUILT)
def test_moments_and_residual_life(name):
    build, survival, edges = BUILT[name]
    law, age = build(), edges[3]
    first, second = area(survival, edges), area(lambda x: 2 * x * survival(x), edges)
    assert float(law.mean()) == pytest.approx(first, rel=1e-9)
    assert float(law.variance()) == pytest.approx(second - first**2, rel=1e-9)
    assert law.mean_residual_life(age) == pytest.approx(area(survival, edges[3:]) / survival(age), rel=1e-9)


@pytest.mark.parametrize("name", ["two of three", "cut at both ends", "root"])
def test_a_sum_with_such_a_term(name):
    build, survival, edges = BUILT[name]
    law, x = build() + E(0.5), 3.7
    inside = [*(edge for edge in edges if edge < x), x]
    late = area(lambda u: survival(u) * 2 * np.exp(2 * (u - x)), inside) + np.exp(-2 * x)
    assert law.sf(x) == pytest.approx(late, rel=1e-9)
    assert law.cdf(x) == pytest.approx(1 - late, rel=1e-9)


def test_a_part_that_is_long_gone_is_not_followed_into_its_tail(monkeypatch):
    gone = rework()
    law = ls.parallel(gone, ls.Pareto(shape=1.5, scale=2))
    monkeypatch.setattr(gone.core.definition, "by_transform", None)
    assert law.sf(1e6) == pytest.approx((1 + 5e5) ** -1.5, rel=1e-9)
    assert law.hazard(1e6) == pytest.approx(1.5 / (2 + 1e6), rel=1e-9)


def test_a_system_still_keeps_its_far_tail():
    assert ls.series(rework(), E(3)).sf(200.0) == pytest.approx(rework_sf(200) * np.exp(-200 / 3), rel=1e-9)


def test_a_system_of_an_inverted_sum_with_a_vanishing_start(monkeypatch):
    parts = [ls.InverseGaussian(mean=1, shape=9), ls.InverseGaussian(mean=2, shape=36)]
    total = (parts[0] + parts[1] + G(1.5, 1e-12)).via("inversion")
    monkeypatch.setattr(total.core.digits, "each", None)
    peer = stats.invgauss(3 / 81, scale=81)
    expected = area(lambda x: peer.sf(x) * np.exp(-x / 4), [0, 1, 2, 3, 5, 20])
    assert float(ls.series(total, E(4)).mean()) == pytest.approx(expected, rel=1e-9)


def test_which_moments_a_system_of_heavy_loops_has():
    unit = loop(ls.Pareto(shape=0.75, scale=1), W(2, 1), 0.5)
    assert ls.order_statistic(unit, 4, 5).variance() is sp.oo
    assert ls.order_statistic(unit, 3, 5).core.tails.has_moment(sp.S(2)) is sp.true


def test_the_quantile_of_a_system_that_starts_with_an_atom():
    law = ls.parallel(rework(), ls.Discrete([3, 50], [0.9, 0.1]))
    assert law.cdf(3.0) == pytest.approx(0.9 * (1 - rework_sf(3)), rel=1e-9)
    assert law.quantile(0.01) == 3


def test_the_quantiles_of_a_system_that_may_never_fail():
    law = ls.parallel(rework(), ls.mixture([(0.8, E(3)), (0.2, sp.oo)]))
    for p in (0.01, 0.5, 0.799):
        x = law.quantile(p)
        assert (1 - rework_sf(x)) * 0.8 * -np.expm1(-x / 3) == pytest.approx(p, rel=1e-9)
    assert law.quantile(0.81) == np.inf


def test_a_loop_through_a_loop_that_is_cut_at_both_ends():
    inner, survival = rework().truncated(1.5, 6.7), between(1.5, 6.7)
    law = loop(W(2, 1), inner, 0.5)
    back = area(survival, [0, 1.5, 2, 3, 4, 5, 6, 6.7])
    assert law.mean_residual_life(0.0) == pytest.approx(2 * special.gamma(1.5) + back, rel=1e-9)


def test_a_ripple_over_many_periods_is_not_taken_for_a_smooth_tail():
    ripple = ls.from_hazard(0.1 * (1 + sp.sin(2 * sp.pi * ls.t / 593) / 2) / 593)

    def survival(x):
        total = 0.1 * (x / 593 + (1 - np.cos(2 * np.pi * x / 593)) / (4 * np.pi))
        return 1 + np.expm1(-total) * min((x - 648.9) / 72.1, 1)

    expected = area(survival, [648.901, *np.arange(721, 1.5e5, 600)]) / survival(648.901)
    found = ls.parallel(ls.Uniform(648.9, 721), ripple).mean_residual_life(648.901)
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_quantile_within_an_atom_at_the_start():
    cure = ls.from_survival(0.3 + 0.7 * sp.exp(-((ls.t / 499) ** 2)))
    assert (ls.mixture([(0.9, cure), (0.1, 0)]) ** 0.5).quantile(0.00137) == 0


@pytest.mark.parametrize("deadline", [0.3, 0.02, 1e-4])
def test_the_variance_of_a_life_that_nearly_always_meets_its_deadline(deadline, monkeypatch):
    total = W(2, 1) + W(3, 1)
    monkeypatch.setattr(total.core.digits, "each", None)

    def cdf(x):
        return area(lambda u: 2 * u * np.exp(-u * u) * -np.expm1(-((x - u) ** 3)), [0, x])

    short, squared = area(cdf, [0, deadline]), area(lambda x: 2 * (deadline - x) * cdf(x), [0, deadline])
    assert float(ls.series(total, deadline).variance()) == pytest.approx(squared - short**2, rel=1e-9, abs=0)


def test_the_mean_of_a_system_with_a_pole_late_in_its_density():
    late = ls.from_survival(sp.sqrt(1 - ls.t / 19600), support=(0, 19600)) + 52100
    square = ls.from_hazard(sp.Piecewise((2, sp.sin(2 * sp.pi * ls.t / 22400) > 0), (1, True)) / 22400)

    def survival(x):
        whole, rest = divmod(x / 22400, 1)
        a, b = np.sqrt(np.clip((71700 - x) / 19600, 0, 1)), np.exp(-1.5 * whole - rest - min(rest, 0.5))
        c = special.gammaincc(2.5, x / 84000)
        return a * b + a * c + b * c - 2 * a * b * c

    expected = area(survival, np.union1d(11200 * np.arange(45), [52100, 71700]))
    assert float(ls.k_out_of_n(2, late, square, G(2.5, 84000)).mean()) == pytest.approx(expected, rel=1e-9)


def test_a_costly_share_that_never_fail_is_found_in_doubles(monkeypatch):
    total = ls.mixture([(0.8, W(2, 1)), (0.2, sp.oo)]) + W(3, 1)
    law = total.truncated(1, None)

    def cdf(x):
        return 0.8 * area(lambda u: 2 * u * np.exp(-u * u) * -np.expm1(-((x - u) ** 3)), [0, x])

    monkeypatch.setattr(total.core.digits, "each", None)
    assert (cdf(law.quantile(0.3)) - cdf(1)) / (1 - cdf(1)) == pytest.approx(0.3, rel=1e-9)


def test_the_units_that_fail_in_a_costly_system_have_the_moments_of_its_parts(monkeypatch):
    total = W(0.5, 1) + ls.InverseGaussian(mean=1, shape=2) + ls.mixture([(0.7, W(2, 1)), (0.3, sp.oo)])
    finite = ls.order_statistic(total, 1, 2).core.finite_part
    monkeypatch.setattr(finite.floats, "log", None)
    assert finite.tails.has_moment(sp.S(2)) is sp.true


def test_the_formula_of_a_sum_with_endless_atoms_is_by_name():
    formula = (loop(ls.Fixed(1), 1, 0.5) + W(2, 1)).sf()
    expected = np.exp(-(np.maximum(3.5 - 1 - 2 * ROUNDS, 0) ** 2)) @ 0.5 ** (ROUNDS + 1.0)
    assert len(str(formula)) < 100
    assert float(formula.subs(ls.t, 3.5)) == pytest.approx(expected, rel=1e-9)


def test_a_random_scale_at_times_whose_powers_underflow(monkeypatch):
    """The density of Z X starts as that of Z does, times a moment of X."""
    z = sp.Symbol("z", positive=True)
    law = ls.compound(W(2.9, z), z, G(0.8, 1))
    monkeypatch.setattr(law.core.digits, "each", None)
    x = np.array([1e-250, 1e-150, 1e-109])
    assert law.pdf(x) == pytest.approx(x**-0.2 / special.gamma(0.8) * special.gamma(1 - 0.8 / 2.9), rel=1e-9)


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_smooth_term_does_not_hide_the_ringing_of_a_loop(unit):
    law, x = loop(G(400, 1 / 400), 0, 0.9) * unit + G(2, unit / 400), 60.3
    expected = (0.1 * 0.9**ROUNDS) @ stats.gamma.pdf(x, 400 * (ROUNDS + 1) + 2, scale=1 / 400)
    assert unit * law.pdf(x * unit) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("chance", [0.035, 0.01, 1e-3, 1e-6])
def test_a_loop_that_is_seldom_taken_is_solved_in_time(chance, monkeypatch):
    law, x = loop(G(2, 0.05), 0.0455, chance), np.array([0.3, 0.81, 1.04])
    monkeypatch.setattr(law.core.definition, "by_transform", None)
    walks = special.gammaincc(2 * (ROUNDS + 1), np.maximum(x[:, None] - 0.0455 * ROUNDS, 0) / 0.05)
    assert law.sf(x) == pytest.approx(walks @ ((1 - chance) * chance**ROUNDS), rel=1e-9, abs=0)


def test_a_time_beside_a_mild_kink_stays_in_doubles(monkeypatch):
    law, x = rework() ** 0.5, 1.414214
    monkeypatch.setattr(law.core.digits, "each", None)
    assert law.sf(x) == pytest.approx(rework_sf(x**2), rel=1e-9)


def test_an_early_density_needs_only_the_early_atoms(monkeypatch):
    times = ls.Discrete([1, sp.Rational(2703, 1000), sp.Rational(5137, 1000)], [0.2, 0.5, 0.3])
    repair = ls.mixture([(0.3, W(2, 1)), (0.7, ls.Discrete([1.0279, 2.0559, 5.1396], [0.7, 0.25, 0.05]))])
    law = loop(times, repair, 0.9)
    monkeypatch.setattr(law.core.definition, "by_transform", None)
    assert law.pdf(2.5) == pytest.approx(0.2 * 0.9 * 0.3 * 0.2 * 0.1 * stats.weibull_min.pdf(0.5, 2), rel=1e-9)


def test_a_long_cell_does_not_step_over_the_end_of_the_start():
    """The lognormal's far landmark made one cell of the whole tail."""
    system = ls.k_out_of_n(
        2, ls.Lognormal(mu=-0.4, sigma=1.5), ls.Discrete([0.7, 1.4, 2.1], [0.7, 0.25, 0.05]), W(2, 0.44)
    )

    def survival(x):
        a, b, c = (
            stats.lognorm.sf(x, 1.5, scale=np.exp(-0.4)),
            [1, 0.3, 0.05, 0][min(int(x / 0.7), 3)],
            np.exp(-((x / 0.44) ** 2)),
        )
        return a * b + a * c + b * c - 2 * a * b * c

    # Late on, survival is the residue of the transform at its pole (Cramér and Lundberg).
    def mgf(rate):
        return 1 + rate * area(lambda x: np.exp(rate * x) * survival(x), [0, 0.7, 1.4, 2.1, 4])

    def gain(rate):
        return 0.75 * mgf(rate) / (1 - 0.5 * rate)

    pole = optimize.brentq(lambda rate: gain(rate) - 1, 0.01, 1, xtol=1e-15)
    slope = 0.75 * (area(lambda x: (1 + pole * x) * np.exp(pole * x) * survival(x), [0, 0.7, 1.4, 2.1, 4]))
    slope = (slope + 0.5) / (1 - 0.5 * pole)
    expected = 0.25 * mgf(pole) / slope * np.exp(-pole * 40)
    assert loop(system, E(0.5), 0.75).pdf(40.0) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_sum_with_a_system_whose_density_has_a_pole(monkeypatch):
    system = ls.parallel(ls.Beta(0.5, 0.5) * 3, E(1))
    monkeypatch.setattr(system.core.digits, "each", None)
    law = system + E(2)
    monkeypatch.setattr(law.core.definition, "_by_quadrature", None)

    def cdf(u):
        return stats.arcsine.cdf(u / 3) * -np.expm1(-u)

    assert law.cdf(5.0) == pytest.approx(area(lambda u: cdf(u) * np.exp((u - 5) / 2) / 2, [0, 3, 5]), rel=1e-9)


def test_a_faint_atom_does_not_send_a_costly_system_to_digits(monkeypatch):
    total = W(2, 1) + W(3, 1)
    monkeypatch.setattr(total.core.digits, "each", None)
    law = ls.series(total, ls.series(W(8, 0.5), ls.Discrete([0.4, 0.9], [0.5, 0.5])))
    alive = 1 - area(lambda u: 2 * u * np.exp(-u * u) * -np.expm1(-((0.9 - u) ** 3)), [0, 0.9])
    assert law.mass(0.9) == pytest.approx(0.5 * alive * np.exp(-(1.8**8)), rel=1e-9, abs=0)


def test_a_call_that_has_met_a_loop_has_a_bound_on_its_work(monkeypatch):
    monkeypatch.setattr(work, "_MOST_IN_A_CALL", 1000)
    with pytest.raises(ls.AccuracyError, match="too intricate"):
        rework().sf(30.0)
    assert (W(2, 1) + W(3, 1) + W(4, 1)).cdf(30.0) == pytest.approx(1)


def test_a_quantile_needs_no_exact_list_of_atoms(monkeypatch):
    job = ls.series(loop(W(2, 1), 0.5, 0.05), 2)
    law = loop(job, 1, 0.5)
    monkeypatch.setattr(law.core.definition.delays, "atoms", None)
    first_try = 0.5 * 0.95 * -np.expm1(-(0.4**2))
    assert law.quantile(first_try) == pytest.approx(0.4, rel=1e-9)


def test_the_residual_life_of_a_mixture_with_a_dense_loop_of_fixed_times():
    jobs, waits = ls.Discrete([0.06327, 0.171, 0.3249], [0.7, 0.25, 0.05]), ls.Discrete([0.0409, 0.1636], [0.5, 0.5])
    law = ls.mixture([(0.9, loop(jobs, waits, 0.5)), (0.1, ls.Uniform(0.02, 0.08))])
    mean = 2 * np.dot([0.06327, 0.171, 0.3249], [0.7, 0.25, 0.05]) + (0.0409 + 0.1636) / 2
    expected = [0.9 * mean + 0.005, (0.9 * (mean - 0.05) + 0.05 * 0.015) / 0.95]
    assert law.mean_residual_life([0, 0.05]) == pytest.approx(expected, rel=1e-9)


def test_the_mean_of_a_system_with_endless_atoms_names_their_masses():
    law = ls.parallel(loop(ls.Fixed(1), 1, 0.5), W(2, 3))
    lengths, chances = 1 + 2 * ROUNDS, 0.5 ** (ROUNDS + 1.0)
    expected = chances @ (lengths + 1.5 * np.sqrt(np.pi) * special.erfc(lengths / 3))
    assert float(law.mean()) == pytest.approx(expected, rel=1e-9)
    assert not law.mean().has(sp.exp(-sp.Rational(1, 9)))


def test_the_mean_of_a_power_of_a_system_with_endless_atoms():
    law = ls.parallel(loop(ls.Fixed(1), 1, 0.75), ls.Uniform(0, 3.4)) ** 2
    lengths, chances = 1.0 + 2 * ROUNDS, 0.25 * 0.75**ROUNDS
    squares = np.where(lengths < 3.4, (2 * lengths**3 + 3.4**3) / (3 * 3.4), lengths**2)
    assert law.mean_residual_life(0.0) == pytest.approx(chances @ squares, rel=1e-9)


def test_a_system_that_nearly_always_fails_at_its_start(monkeypatch):
    unit = rework()
    monkeypatch.setattr(unit.core.digits, "each", None)
    law = ls.parallel(unit, 60)
    assert law.sf(60.0) == pytest.approx(rework_sf(60), rel=1e-9, abs=0)
    assert law.quantile(0.5) == 60
