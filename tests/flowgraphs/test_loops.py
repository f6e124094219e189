"""Loops that are solved in time. Each reference adds up the walks, for edges whose sums have a closed form."""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, factorial

import battery
import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W
from scipy import integrate, special, stats

import lifetime_sym as ls
from lifetime_sym.laws.functions import SF
from lifetime_sym.numerics import work

ROUNDS = np.arange(4000)[:, None]


def loop(work, repair, chance):
    edges = [(0, 1, 1, work), (1, 0, chance, repair), (1, 2, 1 - sp.nsimplify(chance), 0)]
    return ls.Flowgraph(edges).first_passage(0, 2)


def over_the_walks(values, chance):
    return ((1 - chance) * chance**ROUNDS * values).sum(axis=0)


def assert_matches(law, x, walks, chance):
    assert law.route == "renewal"
    for name in ("sf", "cdf", "pdf"):
        expected = over_the_walks(getattr(walks, name)(x), chance)
        np.testing.assert_allclose(getattr(law, name)(x), expected, rtol=1e-9, atol=1e-300, err_msg=name)


@pytest.mark.parametrize(("shape", "chance", "unit"), [(0.3, 0.5, 1), (0.7, 0.9, 1e6), (2.5, 0.3, 1e-3), (200, 0.4, 1)])
def test_a_delayed_loop_is_a_sum_of_shifted_gamma_laws(shape, chance, unit):
    mean = unit * (shape + 2)
    x = np.array([1e-9 * unit, *(mean * np.array([0.013, 0.41, 0.93, 1.77, 5.3, 21.1])), 2.0001 * unit, 4.01 * unit])
    walks = stats.gamma(shape * (ROUNDS + 1), loc=2 * unit * ROUNDS, scale=unit)
    assert_matches(loop(G(shape, unit), 2 * unit, chance), x, walks, chance)


def test_the_far_tail_keeps_its_digits():
    walks = stats.gamma(2 * (ROUNDS + 1), loc=1.5 * ROUNDS)
    law, x = loop(G(2, 1), 1.5, 0.3), np.array([100.0, 700, 2000])
    assert 1e-300 < law.sf(x[-1]) < 1e-250
    assert_matches(law, x, walks, 0.3)


def test_a_loop_of_levy_laws_keeps_its_heavy_tail():
    levy = ls.GeneralizedGamma(shape=0.5, scale=0.5, power=-1)
    walks = stats.levy(scale=(2.0 * ROUNDS + 1) ** 2)
    assert_matches(loop(levy, levy, 0.6), np.array([2e-3, 0.1, 3, 1e3, 1e12, 1e60]), walks, 0.6)


def test_narrow_edges_ring():
    stages = ROUNDS + 1.0
    walks = stats.invgauss(1 / (400 * stages), loc=0.5 * ROUNDS, scale=400 * stages**2)
    assert_matches(loop(ls.InverseGaussian(mean=1, shape=400), 0.5, 0.5), np.linspace(0.61, 9, 40), walks, 0.5)


@cache
def uniform_sum_cdf(n, x):
    return sum((-1) ** k * comb(n, k) * (x - k) ** n for k in range(n + 1) if k < x) / factorial(n) if x > 0 else 0


def test_discrete_and_uniform_edges_make_a_kink_at_every_sum_of_their_ends():
    steps = {82: Fraction(2, 10), 164: Fraction(5, 10), 410: Fraction(3, 10)}
    law = loop(ls.Discrete([8200, 16400, 41000], [0.2, 0.5, 0.3]), ls.Uniform(0, 38700), 0.5)

    def cdf(time):
        totals, found = steps, 0
        for n in range(time // 82):
            found += sum(
                p * uniform_sum_cdf(n, Fraction(time - d, 387)) if n else p for d, p in totals.items() if d <= time
            ) / 2 ** (n + 1)
            later = {}
            for d, p in totals.items():
                for step, q in steps.items():
                    later[d + step] = later.get(d + step, 0) + p * q
            totals = later
        return found

    times = [82, 164, 200, 410, 551, 1300, 4000]
    np.testing.assert_allclose(law.sf(100.0 * np.array(times)), [float(1 - cdf(x)) for x in times], rtol=1e-9)
    low, middle, high = law.quantile([0.001, 0.5, 0.999])
    assert (low, law.cdf(middle) >= 0.5) == (8200, True)
    assert cdf(int(high / 100)) <= Fraction(999, 1000) <= cdf(int(high / 100) + 1)


def test_a_time_beside_a_kink_is_taken_as_typed_without_digits(monkeypatch):
    law = loop(G(0.5, 1), 0.1, 0.5)
    monkeypatch.setattr(law.core.digits, "each", None)
    x = np.array([0.1 + 1e-15, 0.1 + 1e-9, np.nextafter(0.1, 0)])
    after = np.array([float(Fraction(str(time)) - Fraction(1, 10)) for time in x])
    expected = stats.gamma.pdf(x, 0.5) / 2 + stats.expon.pdf(after) / 4
    np.testing.assert_allclose(law.pdf(x), expected, rtol=1e-9)


def test_an_edge_that_is_cut_short_gives_the_passage_atoms():
    law, share = loop(ls.series(E(1), 2), 0.5, 0.25), np.exp(-2)
    np.testing.assert_allclose(law.mass([2, 4.5, 3]), [0.75 * share, 0.75 * 0.25 * share**2, 0], rtol=1e-12)
    assert float(law.mass(sp.S(2))) == pytest.approx(0.75 * share, rel=1e-12)
    assert law.cdf(2.0) - law.cdf(2 - 1e-12) == pytest.approx(0.75 * share, rel=1e-9)
    assert law.quantile(law.cdf(2.0) - 0.01) == 2


def test_a_periodic_hazard_on_a_loop():
    hazard = sp.Piecewise((2, sp.sin(2 * sp.pi * ls.t / 1020000) > 0), (1, True)) / 1020000
    law = loop(ls.from_hazard(hazard), W(25, 794000), 0.3)
    life = 1020000 * ((1 - np.exp(-1)) / 2 + np.exp(-1) * (1 - np.exp(-0.5))) / (1 - np.exp(-1.5))
    assert law.mean_residual_life(0.0) == pytest.approx((life + 0.3 * 794000 * special.gamma(1.04)) / 0.7, rel=1e-9)


def test_the_mean_residual_life_is_the_area_under_the_walks():
    law, age = loop(G(1.5, 2), 1, 0.6), 7.3
    shapes, left = 1.5 * (ROUNDS[:200] + 1), np.maximum(age - ROUNDS[:200], 0) / 2
    beyond = 2 * shapes * special.gammaincc(shapes + 1, left) + (ROUNDS[:200] - age) * special.gammaincc(shapes, left)
    weights = 0.6 ** ROUNDS[:200]
    expected = (weights * beyond).sum() / (weights * special.gammaincc(shapes, left)).sum()
    assert law.mean_residual_life(age) == pytest.approx(expected, rel=1e-9)


FATIGUE = ls.BirnbaumSaunders(shape=0.2, scale=0.0593)
WITHOUT_CLOSED_FORMS = {
    "smooth": lambda: loop(ls.Lognormal(mu=7.22, sigma=0.5), G(1.2, 371), 0.5),
    "bounded": lambda: loop(FATIGUE.truncated(0.0542, 0.0751), W(3.3, 0.0731), 0.2),
    "atoms on both edges": lambda: loop(ls.mixture([(0.3, 1), (0.7, W(2, 2))]), ls.Discrete([0, 1.5]), 0.5),
    "a loop in a loop": lambda: loop(loop(W(2, 1), E(0.3), 0.4), ls.Lognormal(mu=0, sigma=0.5), 0.5),
    "three states": lambda: ls.Flowgraph(
        [
            (1, 2, 0.9, W(2, 9)),
            (1, 4, 0.1, W(1.5, 20)),
            (2, 1, 0.7, G(2, 0.5)),
            (2, 3, 0.3, 1),
            (3, 2, 0.5, E(1)),
            (3, 4, 0.5, 0),
        ]
    ).first_passage(1, 4),
}


@pytest.mark.parametrize("name", WITHOUT_CLOSED_FORMS)
def test_the_tables_agree_with_exact_moments_and_with_simulation(name):
    law = WITHOUT_CLOSED_FORMS[name]()
    assert law.mean_residual_life(0.0) == pytest.approx(float(law.mean()), rel=1e-9)
    for check in (battery.functions_fit_together, battery.quantile_inverts_cdf, battery.samples_match_cdf):
        check(law)


def test_the_tables_agree_with_the_inversion_of_the_transform():
    law, x = WITHOUT_CLOSED_FORMS["smooth"](), np.array([500.0, 3000, 12000])
    for name in ("pdf", "sf"):
        np.testing.assert_allclose(getattr(law, name)(x), getattr(law.via("inversion"), name)(x), rtol=2e-9)


def test_the_variance_of_a_system_with_a_loop_in_it():
    def survival(x):
        return over_the_walks(stats.gamma.sf(x, 2 * (ROUNDS + 1), loc=ROUNDS), 0.5)[0] * np.exp(-((x / 4) ** 2))

    first, second = (
        integrate.quad(lambda x, n=n: n * x ** (n - 1) * survival(x), 0, 25, points=range(9), epsrel=1e-11)[0]
        for n in (1, 2)
    )
    assert float(ls.series(loop(G(2, 1), 1, 0.5), W(2, 4)).variance()) == pytest.approx(second - first**2, rel=1e-9)


def heavy_with_kinks():
    return loop(ls.Pareto(shape=1.5, scale=1), ls.PiecewiseExponential([1, 0, 2], [0.5, 2]), 0.3)


def test_a_heavy_tail_goes_on_where_a_round_is_lost_in_the_rounding_of_time():
    x = np.array([1e15, 1e40, 1e100])
    np.testing.assert_allclose(heavy_with_kinks().sf(x), x**-1.5 / 0.7, rtol=1e-9)


def test_an_inversion_in_doubles_does_not_mistake_rounding_for_a_far_tail():
    walk, x = heavy_with_kinks().core.definition, np.array([1e12, 1e20, 1e50])
    with np.errstate(all="ignore"):
        logs = walk.by_transform(SF, x)
    assert not (np.abs(logs - np.log(x**-1.5 / 0.7)) > 1e-9).any()


def test_a_loop_that_is_too_intricate_is_refused_with_the_time_that_was_reached(monkeypatch):
    monkeypatch.setattr(work, "_MOST_WORK", 20_000)
    law = loop(W(1.5, 0.001), ls.Uniform(1, 1.001), 0.9)
    for call in (law.sf, law.mean_residual_life):
        with pytest.raises(ls.AccuracyError, match="cannot be had past a time of"):
            call(60.0)


@cache
def fixed_walks():
    """The times and chances of the walks of ``stepped``, as far as they matter."""
    steps, totals, found = {818: 0.7, 1636: 0.25, 4090: 0.05}, {-8300: 1.0}, Counter()
    for rounds in range(60):
        later = Counter()
        for (time, p), (step, q) in product(totals.items(), steps.items()):
            later[time + step + 8300] += p * q
        totals = later
        found.update({time: 0.7 * 0.3**rounds * p for time, p in totals.items()})
    return np.array(list(found)) / 10, np.array(list(found.values()))


def stepped():
    return loop(ls.Discrete([81.8, 163.6, 409], [0.7, 0.25, 0.05]), 830, 0.3)


@pytest.mark.parametrize("age", [0, 81.8, 10563.2, 25000])
def test_the_residual_life_of_a_loop_of_fixed_times_counts_every_atom(age):
    times, chances = fixed_walks()
    late = times > age
    expected = np.average(times[late] - age, weights=chances[late])
    assert stepped().mean_residual_life(age) == pytest.approx(expected, rel=1e-9)
    assert float(stepped().mean_residual_life(age, dps=30)) == pytest.approx(expected, rel=1e-12)


def test_a_sum_with_a_loop_of_fixed_times_counts_every_atom():
    times, chances = fixed_walks()
    x = np.array([500.0, 12000, 30000])
    expected = stats.weibull_min.sf(x[:, None] - times, 2, scale=2000) @ chances
    np.testing.assert_allclose((stepped() + W(2, 2000)).sf(x), expected, rtol=1e-9)


def test_a_sum_over_more_atoms_than_can_be_listed_is_refused():
    law = ls.parallel(loop(ls.Discrete([1, 1.37, 2.9113]), ls.Discrete([0.41, 0.8207]), 0.9), 3)
    with pytest.raises(ls.AccuracyError, match="more atoms than can be listed"):
        law.mean()


def test_a_closed_transform_is_inverted_however_much_work_the_tables_took(monkeypatch):
    monkeypatch.setattr(work, "_MOST_WORK", 1000)
    monkeypatch.setattr(work, "_MOST_IN_A_CALL", 0)
    law = ls.Flowgraph([(0, 1, 1, ls.Gamma(shape=2, scale=1)), (1, 0, 0.5, 1), (1, 2, 0.5, 0)]).first_passage(0, 2)
    rounds = np.arange(12)
    assert law.pdf(11.5) == pytest.approx(
        stats.gamma.pdf(11.5 - rounds, 2 * rounds + 2) @ 0.5 ** (rounds + 1.0), rel=1e-9
    )
