"""The integrals that are known by name: gamma, incomplete gamma, beta, Gaussian and Bessel."""

from collections.abc import Callable, Iterator

import sympy as sp
from sympy import Expr

from ...symbolic.exact import power, substitute
from ...symbolic.sentences import math, tex
from .terms import Area, Move, line_of

_A, _B = sp.symbols("a b", positive=True, cls=sp.Dummy)
# Derivatives of higher order fill a page.
_MOST_LOGS = 4
_HALF_LINE, _WHOLE_LINE = (0, sp.oo), (-sp.oo, sp.oo)
_GAMMA = tex(r"\int_0^\infty u^{a - 1} e^{-u}\,du = \Gamma(a)", "Integral(u**(a - 1)*exp(-u), (u, 0, oo)) = gamma(a)")
_SCALED_GAMMA = tex(
    r"\int_0^\infty u^{a - 1} e^{-bu}\,du = \Gamma(a)/b^a", "Integral(u**(a - 1)*exp(-b*u), (u, 0, oo)) = gamma(a)/b**a"
)
_BETA_VALUE = r"\Gamma(a)\Gamma(b)/\Gamma(a + b)", "gamma(a)*gamma(b)/gamma(a + b)"
_BETA = tex(
    rf"\int_0^1 u^{{a - 1}} (1 - u)^{{b - 1}}\,du = {_BETA_VALUE[0]}",
    f"Integral(u**(a - 1)*(1 - u)**(b - 1), (u, 0, 1)) = {_BETA_VALUE[1]}",
)
_SECOND_BETA = tex(
    rf"\int_0^\infty u^{{a - 1}} (1 + u)^{{-a - b}}\,du = {_BETA_VALUE[0]}",
    f"Integral(u**(a - 1)*(1 + u)**(-a - b), (u, 0, oo)) = {_BETA_VALUE[1]}",
)
_UNDER_THE_SIGN = "Each differentiation under the integral sign, by an exponent, brings down the log of its base."


def _counts(*powers: Expr) -> bool:
    return all(n.is_Integer and n >= 0 for n in powers) and sum(powers) <= _MOST_LOGS


def _divides(factor: Expr, part: Expr) -> bool:
    """Whether a constant has a part in its denominator."""
    return bool(part.free_symbols) and 1 / part in sp.Mul.make_args(factor)


def _with_logs(named: str, values: str, logs: int, density: str = "") -> str:
    if logs:
        which = ("first", "second", "third", "fourth")[logs - 1]
        return f"Start from {named}. {_UNDER_THE_SIGN} So this is its {which} derivative, at {values}."
    return density or f"Recognise {named}, with {values}."


def gamma_integral(area: Area) -> Iterator[Move]:
    """u**(a - 1) log(u)**j exp(-b u) over the half line. A rate is first scaled away, unless the power is whole."""
    (constant, n, exponent, others), x = area.term, area.x
    logs, rate = others.get(sp.log(x), sp.S.Zero), sp.expand_mul(-exponent / x)
    if area.ends != _HALF_LINE or set(others) - {sp.log(x)} or not _counts(logs) or rate.has(x) or rate == 0:
        return
    if (rate != 1 and (logs or not n.is_Integer)) or (conditions := area.outside.needing(n + 1, rate)) is None:
        return
    value = substitute(sp.gamma(_A).diff(_A, logs), {_A: n + 1}) * power(sp.factor_terms(rate), -n - 1)

    def say() -> str:
        if rate != 1:
            return f"Recognise the gamma integral {_SCALED_GAMMA}, with {math(_A, n + 1)} and {math(_B, rate)}."
        is_a_density = _divides(area.factor, sp.gamma(n + 1))
        density = f"Divided by {math(sp.gamma(n + 1))}, what is left is a gamma density, with area 1." * is_a_density
        return _with_logs(f"the gamma integral {_GAMMA}", math(_A, n + 1), logs, density)

    if area.integrand.has(sp.log):
        several = f"Each is the gamma integral {_GAMMA} or one of its derivatives. {_UNDER_THE_SIGN}"
    else:
        several = f"Each is a gamma integral: {_SCALED_GAMMA}."
    yield Move(say, constant * value, conditions, several)


def incomplete_gamma(area: Area) -> Iterator[Move]:
    """u**(a - 1) exp(-u) over a part of the half line. A whole power is left to integration by parts."""
    (constant, n, exponent, others), low = area.term, area.low
    if others or exponent != -area.x or (n.is_Integer and n >= 0) or not area.x.is_positive or area.ends == _HALF_LINE:
        return
    if (conditions := area.outside.needing(n + 1) if low == 0 else ()) is None:
        return
    kind = sp.lowergamma if low == 0 else sp.uppergamma
    form = _B**_A * sp.expint(1 - _A, _B) if n.is_Integer else kind(_A, _B)
    ends = [sp.S.Zero if end in _HALF_LINE else substitute(form, {_A: n + 1, _B: end}) for end in area.ends]
    value = ends[1] if low == 0 else ends[0] - ends[1]
    if low == 0:
        meaning = tex(r"\gamma(a, z) = \int_0^z u^{a - 1} e^{-u}\,du", "lowergamma(a, z)")
    else:
        meaning = tex(r"\Gamma(a, z) = \int_z^\infty u^{a - 1} e^{-u}\,du", "uppergamma(a, z)")
    special = " At a half-integer it is an error function." * value.has(sp.erf, sp.erfc)
    special += " At 0 or a negative whole number it is an exponential integral." * value.has(sp.expint, sp.Ei)
    named = f"the incomplete gamma function {meaning}"
    yield Move(
        lambda: f"Recognise {named}, with {math(_A, n + 1)}.{special}",
        constant * value,
        conditions,
        f"Write each through {named}.{special}",
    )


def beta_integral(area: Area) -> Iterator[Move]:
    """u**(a - 1) (1 - u)**(b - 1) over (0, 1), or u**(a - 1) (1 + u)**(-a - b) over the half line, with any logs."""
    (constant, n, exponent, others), x = area.term, area.x
    is_first_kind = area.ends == (0, 1)
    base = 1 - x if is_first_kind else 1 + x
    m, logs, other_logs = (others.get(part, sp.S.Zero) for part in (base, sp.log(x), sp.log(base)))
    if exponent != 0 or set(others) - {base, sp.log(x), sp.log(base)} or not _counts(logs, other_logs):
        return
    a, b = n + 1, m + 1 if is_first_kind else -m - n - 1
    if not (is_first_kind or area.ends == _HALF_LINE) or (conditions := area.outside.needing(a, b)) is None:
        return
    if is_first_kind and not others:
        return
    value = sp.gamma(_A) * sp.gamma(_B) / sp.gamma(_A + _B)
    slopes: list[Callable[[Expr], Expr]] = (
        [lambda f: f.diff(_A), lambda f: f.diff(_B)]
        if is_first_kind
        else [lambda f: f.diff(_A) - f.diff(_B), lambda f: -f.diff(_B)]
    )
    for slope in [slopes[0]] * logs + [slopes[1]] * other_logs:
        value = slope(value)
    named = f"the beta integral {_BETA if is_first_kind else _SECOND_BETA}"
    yield Move(
        lambda: _with_logs(named, f"{math(_A, a)} and {math(_B, b)}", logs + other_logs),
        constant * substitute(value, {_A: a, _B: b}),
        conditions,
        f"Each is {named}" + (f" or one of its derivatives. {_UNDER_THE_SIGN}" if area.integrand.has(sp.log) else "."),
    )


def incomplete_beta(area: Area) -> Iterator[Move]:
    """u**(a - 1) (1 - u)**(b - 1) over a part of (0, 1). With a whole power, it is multiplied out instead."""
    (constant, n, exponent, others), x = area.term, area.x
    if exponent != 0 or set(others) != {1 - x} or not x.is_positive or area.facts.sign(1 - x) != 1:
        return
    a, b = n + 1, others[1 - x] + 1
    if a.is_Integer or b.is_Integer or (conditions := area.outside.needing(a, b)) is None:
        return
    is_upper = area.high == 1
    share = sp.betainc_regularized(*((b, a, 0, 1 - area.low) if is_upper else (a, b, *area.ends)))
    sentence = f"This is a part of the beta integral {_BETA}. Its share of the whole is the incomplete beta function."
    whole = substitute(sp.gamma(_A) * sp.gamma(_B) / sp.gamma(_A + _B), {_A: a, _B: b})
    yield Move(lambda: sentence, constant * whole * share, conditions, sentence)


def _normal_area(low: Expr, high: Expr) -> Expr:
    if low is -sp.oo:
        return sp.S.One if high is sp.oo else sp.erfc(-high / sp.sqrt(2)) / 2
    return (sp.erfc(low / sp.sqrt(2)) - sp.erfc(high / sp.sqrt(2))) / 2


def gaussian(area: Area) -> Iterator[Move]:
    """exp(-(z - m)**2 / 2) over any range, and a whole power of z times exp(-z**2 / 2) over the whole line."""
    (constant, n, exponent, others), x, root = area.term, area.x, sp.sqrt(2 * sp.pi)
    square = -2 * exponent
    line = line_of(square.base, x) if square.is_Pow and square.exp == 2 else None
    if others or line is None or abs(line[1]) != 1:
        return
    centre = -line[0] / line[1]
    if n == 0:
        name = f"a normal density with mean {math(centre)} and variance 1" if centre else "the standard normal density"
        extent = (
            "with area 1" if area.ends == _WHOLE_LINE else f"whose areas are values of {tex(chr(92) + 'Phi', 'Phi')}"
        )
        sentence = f"Divided by {math(root)}, what is left is {name}, {extent}."
        yield Move(lambda: sentence, constant * root * _normal_area(area.low - centre, area.high - centre))
    elif n.is_Integer and n > 0 and centre == 0 and area.ends == _WHOLE_LINE:
        moment = sp.S.Zero if n % 2 else sp.factorial2(n - 1)
        reason = "0 by symmetry" if n % 2 else f"{moment}, by the Gaussian integral"
        sentence = f"Divided by {math(root)}, this is the standard normal moment of order {n}, which is {reason}."
        yield Move(lambda: sentence, constant * root * moment)


def bessel(area: Area) -> Iterator[Move]:
    """u**(v - 1) exp(-a u - b / u) over the half line."""
    (constant, n, exponent, others), x = area.term, area.x
    if others or area.ends != _HALF_LINE or not exponent.is_rational_function(x):
        return
    shift, moving = sp.expand(exponent).as_independent(x, as_Add=True)
    a, b = -moving.coeff(x, 1), -moving.coeff(x, -1)
    if 0 in (a, b) or sp.Tuple(a, b).has(x) or sp.expand_mul(moving + a * x + b / x) != 0:
        return
    if (conditions := area.outside.needing(a, b)) is None:
        return
    order, z = n + 1, 2 * sp.sqrt(sp.expand_mul(a * b))
    is_elementary = (order - sp.S.Half).is_Integer
    if is_elementary:
        k = abs(order) - sp.S.Half
        terms = (sp.factorial(k + j) / (sp.factorial(j) * sp.factorial(k - j) * (2 * z) ** j) for j in range(k + 1))
        value = sp.sqrt(sp.pi) * b ** ((2 * order - 1) / 4) / a ** ((2 * order + 1) / 4) * sp.exp(-z) * sp.Add(*terms)
    else:
        value = 2 * power(b, order / 2) * power(a, -order / 2) * sp.besselk(order, z)
    named = tex(
        r"\int_0^\infty u^{\nu - 1} e^{-au - b/u}\,du = 2 (b/a)^{\nu/2} K_\nu(2\sqrt{ab})",
        "Integral(u**(nu - 1)*exp(-a*u - b/u), (u, 0, oo)) = 2*(b/a)**(nu/2)*besselk(nu, 2*sqrt(a*b))",
    )
    remark = " At a half-integer order that function is elementary." * is_elementary
    yield Move(
        lambda: (
            f"Recognise Bessel's integral {named}, with {math(_A, a)}, {math(_B, b)} and "
            f"{math(sp.Symbol('nu'), order)}.{remark}"
        ),
        constant * sp.exp(shift) * value,
        conditions,
    )
