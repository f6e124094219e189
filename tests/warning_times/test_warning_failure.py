import battery
import numpy as np
import pytest
import sympy as sp
from catalogue import G, W
from scipy import integrate, stats

import lifetime_sym as ls

MODELS = {
    "general": lambda: ls.WarningFailure(failure=W(2, 10), p=2, q=3),
    "q = 1": lambda: ls.WarningFailure(failure=ls.GeneralizedGamma(shape=3, scale=2, power=1.5), p=2.5, q=1),
    "uniform": lambda: ls.WarningFailure(failure=W(2, 10), p=1, q=1),
    "independent": lambda: ls.WarningFailure(failure=G(5, 2), p=2, q=3),
    "lognormal": lambda: ls.WarningFailure(failure=ls.Lognormal(mu=1, sigma=0.4), p=0.7, q=2),
}


@pytest.mark.parametrize("name", MODELS)
def test_laws_and_moments_match_simulation(name):
    model = MODELS[name]()
    y = model.failure.sample(200_000, rng=1)
    x = y * stats.beta(float(model.p), float(model.q)).rvs(y.size, random_state=2)
    for law, sample in ((model.warning, x), (model.lead, y - x)):
        np.testing.assert_allclose(law.cdf(np.quantile(sample, [0.1, 0.5, 0.9])), [0.1, 0.5, 0.9], atol=0.005)
    assert float(model.moment(2, 1)) == pytest.approx(np.mean(x**2 * y), rel=0.03)
    assert float(model.log_moment(1, 1)) == pytest.approx(np.mean(np.log(x) * np.log(y)), abs=0.02)
    assert float(model.correlation()) == pytest.approx(np.corrcoef(x, y)[0, 1], abs=0.01)
    assert model.lead_is_independent == (abs(np.corrcoef(x, y - x)[0, 1]) < 0.007)


@pytest.mark.parametrize("name", ["general", "q = 1", "independent"])
def test_derived_laws_pass_the_battery(name):
    model = MODELS[name]()
    for law in (model.warning, model.given_warning(4.0)):
        for check in battery.IN_DOUBLES:
            check(law)


def test_the_law_after_a_warning_follows_bayes_rule():
    def joint(y):
        return stats.beta(2, 3).pdf(4 / y) / y * stats.weibull_min(2, scale=10).pdf(y)

    assert MODELS["general"]().given_warning(4.0).pdf(9) == pytest.approx(joint(9) / integrate.quad(joint, 4, 80)[0])


@pytest.mark.parametrize(
    ("name", "what"),
    [
        ("q = 1", "warning"),
        ("uniform", "lead"),
        ("q = 1", "cdf"),
        ("general", "moment"),
        ("general", "correlation"),
        ("independent", "independence"),
    ],
)
def test_theorems_verify(name, what):
    assert MODELS[name]().derive(what).verify(points=1)


@pytest.mark.parametrize("p, q", [(2, 3), (0.5, 0.5), sp.symbols("p q", positive=True)])
def test_the_independence_theorem_reads_as_a_textbook_prints_it(p, q):
    x, y, u, a = sp.symbols("x y u a", positive=True)
    derivation = ls.WarningFailure(ls.Gamma(shape=p + q, scale=a), p, q).derive("independence")
    assert "Piecewise" not in str(derivation)
    assert x + u not in {power.base for power in derivation[0].rhs.atoms(sp.Pow)}
    assert derivation[2].lhs.atoms(sp.exp) == {sp.exp(-y / a)}
    assert derivation.verify(points=1)


@pytest.mark.parametrize("name", ["a1", "a2", "a3", "a4"])
def test_scale_estimators_match_simulation(name):
    known, estimator = {"shape": 3, "power": 1.5, "p": 2.5, "q": 1}, ls.WarningFailure.scale_estimators()[name]
    found = estimator(MODELS["q = 1"]().sample(800_000, rng=1)[:, 0].reshape(-1, 8), **known)
    assert estimator.at("mean", scale=2, n=8, **known) == pytest.approx(found.mean(), abs=4 * stats.sem(found))
    assert estimator.at("variance", scale=2, n=8, **known) == pytest.approx(found.var(), rel=0.02)


def test_the_blend_beats_both_its_parts():
    values = {"shape": 1, "scale": 1, "power": 0.7, "p": 2, "q": 3, "n": 10}
    variance = {name: x.at("variance", **values) for name, x in ls.WarningFailure.scale_estimators().items()}
    assert variance["a4"] < min(variance["a1"], variance["a3"])


def test_all_five_parameters_are_fitted_from_pairs():
    fit = ls.fit(ls.WarningFailure(failure=ls.GeneralizedGamma()), MODELS["q = 1"]().sample(3000, rng=1))
    assert fit.test(shape=3, scale=2, power=1.5, p=2.5, q=1).pvalue > 0.01


def test_a_test_stopped_early_is_fitted():
    fit = ls.fit(ls.WarningFailure(failure=ls.Weibull()), MODELS["general"]().simulate(3000, end=8, rng=1))
    assert fit.test(shape=2, scale=10, p=2, q=3).pvalue > 0.01


def test_the_likelihood_of_a_stopped_test_matches_quadrature():
    data = ls.WarningData([1, 2, 3, np.inf], [4, 5, np.inf, np.inf], end=6)
    fit = ls.fit(ls.WarningFailure(failure=ls.Weibull(shape=2), p=2, q=3), data)
    life, share = stats.weibull_min(2, scale=fit.params["scale"]), stats.beta(2, 3)

    def joint(x, y):
        return share.pdf(x / y) / y * life.pdf(y)

    later = [
        integrate.quad(f, 6, 200, epsabs=0)[0] for f in (lambda y: joint(3, y), lambda y: share.sf(6 / y) * life.pdf(y))
    ]
    assert fit.loglik == pytest.approx(np.log([joint(1, 4), joint(2, 5), *later]).sum(), rel=1e-7)


def test_warnings_alone_give_the_scale_and_p():
    found = ls.WarningFailure(failure=ls.Weibull(shape=2), q=1).match_warnings(
        W(2, 10).sample(50_000, rng=1) * stats.beta(3, 1).rvs(50_000, random_state=1)
    )
    assert (float(found.p), float(found.failure.params["scale"])) == pytest.approx((3, 10), rel=0.1)


AMBIGUOUS = [0.34, 0.12, 1.79, 0.82, 1.08, 0.64, 0.37, 0.2]


def test_a_second_solution_of_the_moment_equations_is_reported_at_the_line_that_asked():
    with pytest.warns(ls.LifetimeWarning, match="2 solutions") as caught:
        ls.WarningFailure(ls.Weibull(), q=1).match_warnings(AMBIGUOUS)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_overflow_in_the_moment_equations_is_not_taken_for_a_solution():
    with pytest.raises(ls.FitError, match="no solution"):
        ls.WarningFailure(ls.GeneralizedGamma(), q=1).match_warnings(AMBIGUOUS)


def test_what_warnings_cannot_identify_is_refused():
    with pytest.raises(ls.FitError, match="identify"):
        ls.WarningFailure(failure=ls.Gamma()).match_warnings([1, 2, 3, 5])


def test_the_study_matches_the_exact_variance():
    table = MODELS["general"]().study(20, replicates=4000, rng=1, progress=False)
    exact = ls.stacy.estimators()["a3"].at("variance", shape=1, scale=10, power=2, n=20)
    assert table.loc[("failures", "a3"), "rmse"] ** 2 == pytest.approx(exact, rel=0.08)


def test_a_warning_after_its_failure_is_refused_by_row():
    with pytest.raises(ls.LifetimeError, match="row 2"):
        ls.WarningData([1, 5], [2, 5])


def test_the_information_from_pairs_splits_into_a_gamma_part_and_a_beta_part():
    lik = ls.WarningFailure(failure=ls.Gamma(shape=3)).likelihood()
    theta, p, q = lik.parameters
    shared = sp.trigamma(p + q)
    expected = sp.diag(
        3 / theta**2, sp.Matrix([[sp.trigamma(p) - shared, -shared], [-shared, sp.trigamma(q) - shared]])
    )
    assert all(map(ls.check, lik.expected_information, lik.n * expected))
