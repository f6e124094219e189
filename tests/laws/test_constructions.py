from contextlib import suppress

import battery
import numpy as np
import pytest
import sympy as sp
from catalogue import E, G, W
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import lifetime_sym as ls
from lifetime_sym import t


def test_transformations_stay_in_the_family():
    assert 3 * G(2, 1) == G(2, 3)
    assert E(4) ** 0.5 == W(2, 2)
    assert ls.Lognormal(mu=1, sigma=2).log() == ls.Normal(mu=1, sigma=2)
    assert ls.Normal(mu=1, sigma=2).exp() == ls.Lognormal(mu=1, sigma=2)
    assert E(1) + E(1) == G(2, 1)


def test_gamma_rates_give_pareto():
    assert ls.compound(ls.Exponential(), "rate", G(3, 0.5)) == ls.Pareto(shape=3, scale=2)


def test_systems_follow_the_textbook_formulas():
    assert ls.check(ls.series(W(2, 1), E(2)).hazard(), 2 * t + sp.S.Half)
    assert ls.parallel(E(1), E(2)).mean() == 1 + 2 - sp.Rational(2, 3)
    assert ls.check(ls.k_out_of_n(2, E(1), E(1), E(1)).sf(), 3 * sp.exp(-2 * t) - 2 * sp.exp(-3 * t))
    assert ls.order_statistic(E(1), 3, 10).cdf(0.4) == pytest.approx(stats.binom.sf(2, 10, -np.expm1(-0.4)))


def test_spares_follow_the_poisson_law():
    assert ls.spares_needed(E(100), 1000, 0.99) == stats.poisson.ppf(0.99, 10)


def test_weights_must_sum_to_one():
    with pytest.raises(ls.LifetimeError, match="0.9"):
        ls.mixture([(0.5, E(1)), (0.4, E(2))])


shapes, scales = st.sampled_from([0.7, 1, 2, 3.5]), st.sampled_from([0.3, 1, 4])
simple = (
    st.builds(G, shapes, scales)
    | st.builds(W, shapes, scales)
    | st.builds(ls.InverseGaussian, mean=scales, shape=scales)
)
systems = simple | st.builds(ls.series, simple, simple) | st.builds(ls.parallel, simple, simple)
mixtures = systems | st.builds(lambda a, b: ls.mixture([(0.3, a), (0.7, b)]), systems, systems)
sums = mixtures | st.builds(lambda a, b: a + b, mixtures, mixtures)


@settings(max_examples=8, phases=[Phase.generate])
@given(sums)
def test_random_compositions_pass_the_battery(law):
    for check in battery.IN_DOUBLES:
        check(law)


@settings(max_examples=3, phases=[Phase.generate])
@given(sums, mixtures)
def test_random_laws_on_a_loop_are_right_or_say_so(out, back):
    law = ls.Flowgraph([(1, 2, 1, out), (2, 1, 0.25, back), (2, 3, 0.75, 0)]).first_passage(1, 3)
    assert float(law.mean()) == pytest.approx(float(4 * out.mean() + back.mean()) / 3, rel=1e-9)
    with suppress(ls.AccuracyError):
        battery.functions_fit_together(law)
        battery.samples_match_cdf(law)


def test_max_of_two_laws_points_to_parallel():
    with pytest.raises(ls.LifetimeError, match="ls.parallel"):
        max(E(1), E(2))
