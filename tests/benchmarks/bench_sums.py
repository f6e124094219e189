import mpmath as mp
import numpy as np
import sympy as sp
from catalogue import G, W, four_generalized_gammas
from measure import Row, cost, faster, timed
from peers import against_sympy
from scipy import integrate, special


def general():
    return G(0.5, 1) + G(2.7, 3) + G(1.3, 0.2)


def transform(z):
    return (1 + z) ** -mp.mpf("0.5") * (1 + 3 * z) ** -mp.mpf("2.7") * (1 + z / 5) ** -mp.mpf("1.3")


def nested_quad(x, terms):
    (a, b, d), *rest = terms
    constant = b * d ** (a / b) / special.gamma(a / b)

    def density(u):
        return constant * u ** (a - 1) * 2.718281828459045 ** (-d * u**b)

    return integrate.quad(lambda u: density(u) * nested_quad(x - u, rest), 0, x)[0] if rest else density(x)


def rows():
    (G(2, 1) + G(3, 7)).pdf(), (G(0.7, 1) + G(1.2, 7) + G(2.2, 2)).pdf([1.0, 2.0]), (W(2, 1) + W(3, 1)).pdf(1.0)
    yield against_sympy(
        "closed form of 12 gammas of shape 5", sum(G(5, sp.Rational(10 + 7 * i, 10)) for i in range(12)), 100
    )
    yield against_sympy(
        "four gammas with symbolic scales", sum(G(3, c) for c in sp.symbols("a b c d", positive=True)), 25
    )

    x = np.linspace(0.05, 40, 1000)
    ours, found = timed(lambda: general().pdf(x), repeats=3)
    theirs, expected = timed(lambda: [mp.invertlaplace(transform, u) for u in x])
    np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-8)
    yield faster("1,000-point curve, against `mpmath.invertlaplace`", ours, theirs, 1000)

    x = [sp.Rational(2 * i, 5) for i in range(1, 101)]
    ours, found = timed(lambda: general().pdf(np.array(x, float).round(1), dps=50))
    with mp.workdps(50):
        theirs, expected = timed(lambda: [mp.invertlaplace(transform, mp.mpf(u.p) / u.q) for u in x])
        assert max(abs(a / b - 1) for a, b in zip(found, expected, strict=True)) < 1e-40
    yield faster("100 checked points at 50 digits, against the same", ours, theirs, 10)

    x, terms = np.linspace(0.1, 20, 200), [(1, 1, 1), (2, 1.2, 0.5), (1.6, 0.8, 2), (3.2, 2, 0.7)]
    ours, found = timed(lambda: four_generalized_gammas().pdf(x))
    theirs, expected = timed(lambda: [nested_quad(u, terms) for u in x[20::40]])
    np.testing.assert_allclose(found[20::40], expected, rtol=1e-5)
    yield faster("200 points of four generalized gammas, against nested `quad` (timed on 5)", ours, 40 * theirs, 100)

    for name, family, shape in (("whole gammas", G, 3), ("general gammas", G, 1.5), ("Weibulls", W, 1.5)):

        def curve(n, run, family=family, shape=shape):
            return sum(family(shape, 1 + sp.Rational(i + run, 50)) for i in range(n)).pdf(np.linspace(n, 6 * n, 200))

        costs = [cost(lambda run, n=n: curve(n, run)) for n in (10, 30, 100)]
        yield Row(f"200 points of 10, 30 and 100 {name}", "; ".join(costs))
