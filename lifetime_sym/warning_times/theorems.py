"""Mihram's theorems on a warning and its failure, as steps that verify."""

import random
from collections.abc import Callable
from functools import partial

import sympy as sp

from ..errors import LifetimeError, require_choice
from ..laws.base import Law
from ..laws.derive import valid_point
from ..laws.functions import CDF, MOMENT, PDF, Function
from ..laws.named import named
from ..laws.prose import in_words
from ..laws.recipe import with_values
from ..symbolic.derivation import Derivation, Step
from ..symbolic.points import Point
from ..symbolic.sentences import tex
from ..symbolic.symbols import t
from ..symbolic.unevaluated import Integral, Labelled
from .joint import FAILURE, WARNING, Joint, exact_correlation, joint_density
from .marginals import BetaFraction, beta_moment, conditional_density

_M, _K = sp.symbols("m j", positive=True)


def _point(model: Joint, rng: random.Random) -> Point:
    shapes = {
        x: sp.Rational(rng.randint(12, 30), 10) for x in sorted(model.p.free_symbols | model.q.free_symbols, key=str)
    }
    point = valid_point(with_values(model.failure, shapes), rng, 2) | shapes
    time = point[t]
    return point | {t: time / 2, WARNING: time / 3, FAILURE: time, _M: sp.Rational(7, 10), _K: sp.Rational(4, 5)}


def _joint(model: Joint) -> list[Step]:
    product = conditional_density(model.p, model.q, WARNING, FAILURE) * named(model.failure.core, PDF, FAILURE, "Y")
    label = Labelled(sp.Symbol("f(x, y)"), product)
    return [
        Step(
            f"Given {tex('Y = y')}, the warning is {tex('y')} times a beta variable. "
            f"Multiply by the density of {tex('Y')}.",
            label,
            product,
        ),
        Step("Put in that density.", label, joint_density(model, WARNING, FAILURE)),
    ]


def _over_failures(model: Joint, target: sp.Expr, text: str, warning_at: Callable[[sp.Expr], sp.Expr]) -> Step:
    """The joint density integrated over y, along the line where the warning is at ``warning_at(y)``."""
    y = sp.Dummy("y", positive=True)
    joint = conditional_density(model.p, model.q, warning_at(y), y) * named(model.failure.core, PDF, y, "Y")
    return Step(f"{text} Integrate over {tex('y')}.", target, Integral(joint, (y, t, model.failure.core.shape.high)))


def _closed_form(law: Law, target: sp.Expr) -> list[Step]:
    if law.core.cost.is_high:
        return []
    return [
        Step(
            f"The integral has a closed form: it is the density of {in_words(law)}.",
            target,
            law.core.formulas.at(PDF, t),
        )
    ]


def _warning(model: Joint) -> list[Step]:
    target, text = (
        named(model.warning.core, PDF, t, "X"),
        f"A warning at {tex('t')} is followed by a failure at some later {tex('y')}.",
    )
    return [_over_failures(model, target, text, lambda y: t), *_closed_form(model.warning, target)]


def _lead(model: Joint) -> list[Step]:
    target, text = (
        named(model.lead.core, PDF, t, "U"),
        f"The lead {tex('U = Y - X')} is {tex('t')} when the warning is at {tex('y - t')}.",
    )
    return [
        _over_failures(model, target, text, lambda y: y - t),
        Step(
            f"That kernel is the warning's own, with {tex('p')} and {tex('q')} exchanged.",
            conditional_density(model.p, model.q, FAILURE - WARNING, FAILURE),
            conditional_density(model.q, model.p, WARNING, FAILURE),
        ),
        *_closed_form(model.lead, target),
    ]


def _cdf(model: Joint) -> list[Step]:
    target = named(model.warning.core, CDF, t, "X")
    text = f"By time {tex('t')} a unit has failed, and so warned, or it fails later and has warned all the same."
    steps = [Step(text, target, Law(BetaFraction(model.failure, model.p, model.q)).core.formulas.inside(CDF, t))]
    if model.q == 1:
        identity = named(model.failure.core, CDF, t, "Y") + t * named(model.warning.core, PDF, t, "X") / model.p
        steps.append(
            Step(f"With {tex('q = 1')} the integral is a multiple of the warning's density.", target, identity)
        )
    return steps


def _moment(model: Joint) -> list[Step]:
    v = sp.Dummy("v", positive=True)
    fraction = Integral(v**_M * conditional_density(model.p, model.q, v, sp.S.One), (v, 0, 1))
    both = fraction * named(model.failure.core, MOMENT, _M + _K, "Y")
    label = Labelled(sp.Symbol("E[X^m Y^j]"), both)
    return [
        Step(f"{tex('X = V Y')} with {tex('V')} independent of {tex('Y')}, so the expectation splits.", label, both),
        Step("The first factor is a beta integral.", fraction, beta_moment(model.p, model.q, _M)),
        Step(
            f"Put in the moment of {tex('Y')}.",
            label,
            beta_moment(model.p, model.q, _M) * model.failure.core.formulas.at(MOMENT, _M + _K),
        ),
    ]


def _correlation(model: Joint) -> list[Step]:
    share, life = model.p / (model.p + model.q), model.failure
    var_y, var_x = (
        named(law.core, Function.VARIANCE, label=rf"\operatorname{{Var}}{letter}")
        for law, letter in ((life, "Y"), (model.warning, "X"))
    )
    square, mean = (named(life.core, MOMENT, k, "Y") for k in (2, 1))
    covariance = Labelled(
        sp.Symbol(r"\operatorname{Cov}(X,Y)"), share * square - named(model.warning.core, MOMENT, 1, "X") * mean
    )
    rho = Labelled(sp.Symbol("rho"), covariance.args[1] / sp.sqrt(var_x * var_y))
    return [
        Step(f"The mean of {tex('X')} given {tex('Y')} is a fixed share of {tex('Y')}.", covariance, share * var_y),
        Step(
            f"The variance of {tex('X')} adds the spread of the fraction to that of {tex('Y')}.",
            var_x,
            share**2 * (var_y + model.q * square / (model.p * (model.p + model.q + 1))),
        ),
        Step("Divide the covariance by both standard deviations.", rho, share * sp.sqrt(var_y / var_x)),
        Step("Put in the variances, which follow from the moments of the failure law.", rho, exact_correlation(model)),
    ]


def _gathered(product: sp.Expr) -> sp.Expr:
    """A product with the powers of each base as one, and with what cancels in the exponential taken out."""
    return sp.powsimp(product, combine="exp").replace(sp.exp, lambda exponent: sp.exp(sp.factor(exponent)))


def _independence(model: Joint) -> list[Step]:
    if not model.lead_is_independent:
        raise LifetimeError(
            "The warning and the lead are independent only for a gamma failure law of shape p + q, "
            f"not {model.failure}."
        )
    u = sp.Symbol("u", positive=True)
    joint = _gathered(joint_density(model, WARNING, WARNING + u))
    label = Labelled(sp.Symbol("f(x, x + u)"), joint)
    # The theorem is for 0 < x < y, so each density is wanted only inside its support.
    both = model.warning.core.formulas.inside(PDF, WARNING) * model.lead.core.formulas.inside(PDF, FAILURE - WARNING)
    ratio = _gathered(both) / named(model.failure.core, PDF, FAILURE, "Y")
    return [
        Step(
            f"Change from {tex('y')} to the lead {tex('u = y - x')}, which has Jacobian 1. "
            f"The powers of {tex('x + u')} cancel.",
            label,
            joint,
        ),
        Step(
            f"This is a gamma density in {tex('x')} times one in {tex('u')}, "
            f"so {tex('X')} and {tex('U')} are independent.",
            label,
            named(model.warning.core, PDF, WARNING, "X") * named(model.lead.core, PDF, u, "U"),
        ),
        Step(
            f"Conversely, if they are independent gammas, the density of {tex('X')} given {tex('Y')} "
            f"is the beta one, for {tex('0 < x < y')}.",
            ratio,
            conditional_density(model.p, model.q, WARNING, FAILURE),
        ),
    ]


_THEOREMS: dict[str, tuple[str, Callable[[Joint], list[Step]]]] = {
    "pdf": ("The joint density", _joint),
    "warning": ("The density of the warning", _warning),
    "lead": ("The density of the lead", _lead),
    "cdf": ("The distribution function of the warning", _cdf),
    "moment": ("The mixed moments", _moment),
    "correlation": ("The correlation", _correlation),
    "independence": ("The independence of the warning and the lead", _independence),
}


def derivation(model: Joint, what: str) -> Derivation:
    """See ``WarningFailure.derive``."""
    require_choice("thing to derive", what, _THEOREMS)
    if model.failure.core.shape.atoms:
        raise LifetimeError(
            f"These theorems are stated for a failure law with a density, and {model.failure} has atoms."
        )
    title, steps = _THEOREMS[what]
    return Derivation(f"{title} for {in_words(model)}", steps(model), partial(_point, model))
