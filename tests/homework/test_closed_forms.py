"""Coursework with the textbook's answers, and the steps that belong to it."""

import pytest
import sympy as sp
from homework.marking import mark
from homework.problems import Problem
from sympy import erfc, exp, log, pi, sqrt

import lifetime_sym as ls
from lifetime_sym import s, t

a, b, k, z, p, l1, l2 = sp.symbols("a b k z p l1 l2", positive=True)
alpha, beta, lam, mu, omega, tau, theta = sp.symbols("alpha beta lambda mu omega tau theta", positive=True)
i, n, r = sp.symbols("i n r", integer=True, positive=True)
times = sp.IndexedBase("t", positive=True)
m = sp.Sum(times[i], (i, 1, n)) / n


def rate(value):
    return ls.Exponential(rate=value)


def lindley():
    return ls.from_density(theta**2 * (1 + t) * exp(-theta * t) / (1 + theta))


def two_rates(change):
    return ls.from_hazard(sp.Piecewise((l1, t < change), (l2, True)))


def with_a_switch():
    return ls.Flowgraph([(0, 1, p, rate(lam)), (0, 2, 1 - p, rate(lam)), (1, 2, 1, rate(lam))]).first_passage(0, 2)


def with_repair():
    either = rate(lam + mu)
    return ls.Flowgraph([(2, 1, 1, rate(2 * lam)), (1, 2, mu / (lam + mu), either), (1, 0, lam / (lam + mu), either)])


def failures_over_exposure():
    def total(term, last):
        return sp.Sum(term, (i, 1, last))

    early = total(sp.Piecewise((1, times[i] < 2), (0, True)), r)
    late = total(sp.Piecewise((1, times[i] >= 2), (0, True)), r)
    return {"l1": early / total(sp.Min(times[i], 2), n), "l2": late / total(sp.Max(times[i] - 2, 0), n)}


PROBLEMS = [
    Problem("linear hazard", lambda: ls.from_hazard(k * t), "median", sqrt(2 * log(2) / k)),
    Problem("constant hazard", lambda: ls.from_hazard(lam), "median", log(2) / lam),
    Problem(
        "Gompertz", lambda: ls.from_hazard(theta * exp(alpha * t)), "median", log(1 + alpha * log(2) / theta) / alpha
    ),
    Problem(
        "a + bt",
        lambda: ls.from_hazard(a + b * t),
        "mean",
        sqrt(pi / (2 * b)) * exp(a**2 / (2 * b)) * erfc(a / sqrt(2 * b)),
    ),
    Problem("two rates", lambda: two_rates(tau), "mean", (1 - exp(-l1 * tau)) / l1 + exp(-l1 * tau) / l2),
    Problem("Lindley", lindley, "mean", (theta + 2) / (theta * (theta + 1))),
    Problem(
        "Lindley",
        lambda: ls.Likelihood(lindley()),
        "estimators",
        {"theta": (1 - m + sqrt((m - 1) ** 2 + 8 * m)) / (2 * m)},
    ),
    Problem("beta", lambda: ls.from_density(t**9 * (1 - t) ** 2, (0, 1), normalise=True), "mean", sp.Rational(10, 13)),
    Problem("Pareto", lambda: ls.Pareto(shape=3, scale=theta), "mean_residual_life", (theta + t) / 2),
    Problem(
        "de Moivre",
        lambda: ls.from_survival((1 - t / omega) ** alpha, (0, omega)),
        "mean_residual_life",
        (omega - t) / (alpha + 1),
    ),
    Problem("gamma", lambda: ls.Gamma(shape=2, scale=1), "mean_residual_life", (t + 2) / (t + 1)),
    Problem("uniform frailty", lambda: ls.compound(rate(z), z, ls.Uniform(0, b)), "sf", (1 - exp(-b * t)) / (b * t)),
    Problem(
        "two uniforms", lambda: ls.Uniform(0, 1) + ls.Uniform(0, 1), "pdf", sp.Piecewise((t, t < 1), (2 - t, True))
    ),
    Problem("standby", lambda: rate(l1) + rate(l2), "sf", (l2 * exp(-l1 * t) - l1 * exp(-l2 * t)) / (l2 - l1)),
    Problem("switch", with_a_switch, "sf", (1 + p * lam * t) * exp(-lam * t)),
    Problem(
        "repair",
        lambda: with_repair().first_passage(2, 0),
        "laplace",
        2 * lam**2 / (s**2 + (3 * lam + mu) * s + 2 * lam**2),
    ),
    Problem("repair", lambda: with_repair().first_passage(2, 0), "mean", (3 * lam + mu) / (2 * lam**2)),
    Problem("Weibull shape", lambda: ls.Likelihood(ls.Weibull()), "cramer_rao", 6 * beta**2 / (n * pi**2), beta),
    Problem(
        "Type II",
        lambda: ls.Likelihood(rate(lam), "type_ii"),
        "estimators",
        {"lambda": r / (sp.Sum(times[i], (i, 1, r)) + (n - r) * times[r])},
    ),
    Problem("two rates", lambda: ls.Likelihood(two_rates(2), "right"), "estimators", failures_over_exposure()),
]


@pytest.mark.parametrize("problem", PROBLEMS, ids=[f"{problem.title}, {problem.what}" for problem in PROBLEMS])
def test_it_comes_out_in_textbook_form_with_steps_that_verify(problem):
    mark(problem)


def test_a_switch_that_always_works_is_no_special_case():
    assert with_a_switch().sf().subs(p, 1) == (1 + lam * t) * exp(-lam * t)


def test_a_rational_transmittance_is_one_ratio_of_polynomials():
    top, bottom = sp.fraction(with_repair().transmittance(2, 0))
    assert (top, sp.expand(bottom)) == (2 * lam**2, s**2 + 3 * lam * s + mu * s + 2 * lam**2)


def test_a_residual_life_shows_no_cases_and_keeps_its_value_past_the_support():
    life = ls.from_survival((1 - t / omega) ** alpha, (0, omega)).mean_residual_life()
    assert (str(life), life.has(sp.Piecewise)) == ("(omega - t)/(alpha + 1)", False)
    assert [life.subs({omega: 4, alpha: 1, t: age}) for age in (1, 4, 9)] == [sp.Rational(3, 2), 0, 0]
    assert sp.lambdify((t, omega, alpha), life)(9.0, 4, 1) == 0
    assert life.diff(t).subs({omega: 4, alpha: 1, t: 1}) == -sp.S.Half


def test_phi_and_psi_go_by_those_names():
    assert sp.latex(ls.Lognormal().cdf()).startswith(r"\Phi")
    assert r"\Phi^{-1}" in sp.latex(ls.Lognormal().quantile())
    assert r"\psi'" in sp.latex(ls.Likelihood(ls.Gamma()).expected_information)


def test_phi_works_wherever_an_error_function_did():
    cdf = ls.Lognormal(mu=1, sigma=2).cdf()
    written = (1 + sp.erf((log(t) - 1) / (2 * sqrt(2)))) / 2
    assert sp.simplify(cdf - written) == 0
    assert sp.limit(cdf, t, sp.oo) == 1
    for library in ("scipy", "mpmath", "math"):
        assert sp.lambdify(t, cdf, library)(3.0) == pytest.approx(float(written.subs(t, 3)), rel=1e-14)
    assert ls.from_survival(1 - cdf).median().evalf() == pytest.approx(float(sp.E))


def test_rates_stay_rates_and_chances_stay_chances():
    assert ls.Gamma(shape=k, rate=lam).laplace() == (lam / (lam + s)) ** k
    assert "p - 1" not in str(ls.mixture([(p, rate(l1)), (1 - p, rate(l2))]).mean())


STEPS = {
    "Weibull mean": (
        lambda: ls.Weibull().derive("mean"),
        [
            "area under survival",
            "Substitute u = (t/eta)**beta, so that du =",
            "u runs from 0 to oo",
            "gamma integral",
            "x*gamma(x) = gamma(x + 1)",
        ],
    ),
    "gamma transform": (
        lambda: ls.Gamma().derive("laplace"),
        ["Collect the exponents", "Substitute u =", "gamma density, with area 1", "holds for s > -1/theta"],
    ),
    "lognormal moment": (
        lambda: ls.Lognormal().derive("moment", n),
        ["Substitute z = (log(t) - mu)/sigma", "Complete the square", "what is left is a normal density"],
    ),
    "Weibull quantile": (lambda: ls.Weibull().derive("quantile"), ["S(t_p) = 1 - p", "Take logs", "Take the root"]),
    "parallel pair": (lambda: ls.parallel(rate(l1), rate(l2)).derive("mean"), ["Multiply out", "term by term"]),
    "Weibull information": (
        lambda: ls.Likelihood(ls.Weibull()).derive("expected_information"),
        [
            "twice by beta",
            "Z = (T/eta)**beta is a standard exponential",
            "under the integral sign",
            "derivative, at a = 2",
        ],
    ),
    "exponential estimator": (
        lambda: ls.Likelihood(ls.Exponential()).derive("estimators"),
        ["the score is 0", "Clear the fractions", "second derivative", "negative, so the root is a maximum"],
    ),
}


@pytest.mark.parametrize("name", STEPS)
def test_the_steps_are_those_that_a_teacher_takes_in_that_order(name):
    derive, phrases = STEPS[name]
    steps = derive()
    rest = repr(steps)
    for phrase in phrases:
        assert phrase in rest
        rest = rest.partition(phrase)[2]
    assert steps.verify(points=1)


def test_headings_and_sentences_are_typeset():
    page = ls.Weibull().derive("mean")._repr_markdown_()
    assert page.startswith(r"**The mean of the Weibull law with shape $\beta$ and scale $\eta$**")
    assert r"Substitute $u = \left(\frac{t}{\eta}\right)^{\beta}$" in page
    assert "=" not in ls.series(rate(l1), ls.Gamma()).derive("sf").title


def test_doit_closes_an_integral_that_has_a_closed_form():
    transform = ls.Weibull(shape=2, scale=1).laplace()
    assert transform.has(sp.Integral)
    assert not (closed := transform.doit()).has(sp.Integral)
    assert ls.check(closed, 1 - sqrt(pi) * s * exp(s**2 / 4) * erfc(s / 2) / 2)
