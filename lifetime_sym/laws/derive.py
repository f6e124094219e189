"""Derivations of a law's functions: its own premise, then the general relations between them."""

import random
from functools import partial
from typing import Any

import sympy as sp

from ..errors import LifetimeError, require_choice
from ..symbolic.checking import Point
from ..symbolic.derivation import Derivation, Step
from ..symbolic.exact import exact, substitute, whole
from ..symbolic.symbols import s, t
from ..symbolic.unevaluated import Integral, Root
from .named import LawHandle, named

TITLES = {
    "pdf": "density",
    "cdf": "distribution function",
    "sf": "survival function",
    "hazard": "hazard",
    "cumulative_hazard": "cumulative hazard",
    "logpdf": "log density",
    "logsf": "log survival function",
    "mean_residual_life": "mean residual life",
    "quantile": "quantile function",
    "isf": "inverse survival function",
    "laplace": "Laplace transform",
    "mgf": "moment generating function",
    "cgf": "cumulant generating function",
    "moment": "moment",
    "cumulant": "cumulant",
    "mean": "mean",
    "variance": "variance",
    "std": "standard deviation",
    "skewness": "skewness",
    "cv": "coefficient of variation",
}
SUMMARY_LABELS = {
    "mean": r"\operatorname{E}T",
    "variance": r"\operatorname{Var}T",
    "std": r"\operatorname{sd}T",
    "skewness": r"\operatorname{skew}T",
    "cv": r"\operatorname{cv}T",
}
_DEFINING = {"pdf", "cdf", "sf", "hazard", "cumulative_hazard"}
_UNEVALUATED = (sp.Integral, sp.InverseLaplaceTransform, Root)


def _short(value: float, digits: int = 3) -> sp.Expr:
    return exact(float(f"{value:.{digits}g}"))


def valid_point(law: Any, rng: random.Random, order: Any = 0) -> Point:
    """Random values at which the law is valid and its moment of this order exists, with t, s and p to suit."""
    for _ in range(200):
        point = {x: _short(rng.uniform(*parameter.typical)) for x, parameter in law._free.values()}
        orders = {x: sp.Integer(rng.randint(1, 2)) for x in sp.S(order).free_symbols}
        try:
            concrete = law._replace(point)
        except LifetimeError:
            continue
        if concrete._hook("moment_exists", sp.S(order).subs(orders)) or not law._symbols:
            p = _short(rng.uniform(0.2, 0.8))
            middle = concrete.quantile(float(p))
            atom = min(concrete._atom_points(), key=lambda a: abs(a - middle)) if concrete._is_discrete else None
            time = _short(middle, 6) if atom is None else atom
            rate = _short(rng.uniform(0.1, 0.4) / (abs(concrete._landmarks).mean() or 1))
            return {t: time, s: rate, law._variable("quantile"): p, **orders, **point}
    raise LifetimeError(f"No values of {', '.join(law._free)} were found for which this holds. Use subs() first.")


def _for_generating_functions(law: Any, rng: random.Random) -> Point:
    point = valid_point(law, rng)
    return point | {s: -point[s]}


class _Chain:
    """Collects the steps to one function, deriving each function that it needs only once."""

    def __init__(self, law: Any) -> None:
        self.law, self.steps, self.known = law._unrounded, list[Step](), set[Any]()

    def name(self, what: str, x: Any = None) -> sp.Expr:
        if what in SUMMARY_LABELS:
            return named(self.law, what, label=SUMMARY_LABELS[what])
        return named(self.law, what, self.law._variable(what) if x is None else x)

    def formula(self, what: str, x: Any = t) -> sp.Expr:
        """Derive a function, and return it written out, or by name if it has no closed form."""
        self.reach(what)
        closed = None if self.law._costly else self.law._formula(what, x)
        return self.name(what, x) if closed is None or closed.has(*_UNEVALUATED) else closed

    def start(self, what: str) -> None:
        origin = self.law._origin
        found, steps = (origin or self.law)._premise(what)
        if not steps or found in self.known or (self.known and found != what and self.known & _DEFINING):
            return
        if origin is not None:
            closed = getattr(self.law, found)() if found in SUMMARY_LABELS else None
            closed = self.law._function_formula(found, self.law._variable(found)) if closed is None else closed
            steps = [*steps, Step(f"This is the {TITLES[found]} of {self.law}.", self.name(found), closed)]
        self.steps += [step for step in steps if step not in self.steps]
        self.known.add(found)

    def state(self, text: str, lhs: sp.Expr, rhs: Any, result: sp.Expr | None, closing: str) -> None:
        self.steps.append(Step(text, lhs, rhs))
        if result is not None and result != rhs and not result.has(*_UNEVALUATED):
            self.steps.append(Step(closing, lhs, result))

    def reach(self, what: str) -> None:
        self.start(what)
        if what not in self.known:
            self.known.add(what)
            text, rhs = self.relation(what)
            law = self.law
            if what in SUMMARY_LABELS:
                result = getattr(law, what)()
            else:
                result = None if law._costly else law._function_formula(what, law._variable(what))
            done = "Carry out the integral." if rhs.has(sp.Integral) else "Work it out."
            self.state(text, self.name(what), rhs, _finite_part(result), done)

    def integral(self, weight: Any, what: str, low: Any, high: Any) -> sp.Expr:
        u = sp.Dummy("u", **self.law._x.assumptions0)
        return Integral(weight(u) * self.formula(what, u), (u, low, high))

    def expectation(self, weight: Any) -> sp.Expr:
        law = self.law
        atoms = sp.Add(*(law._mass_formula(a) * weight(a) for a in law._atom_points()))
        return atoms if law._is_discrete else atoms + self.integral(weight, "pdf", *law._ends)

    def moment(self, n: sp.Expr) -> sp.Expr:
        if ("moment", n) not in self.known:
            self.known.add(("moment", n))
            rhs = self.expectation(lambda u: u**n) if self.law._hook("moment_exists", n) is not sp.false else sp.oo
            text = (
                "The integral diverges." if rhs is sp.oo else f"The moment of order {n} is the average of that power."
            )
            result = None if rhs is sp.oo else self.law._raw_moment(n)
            self.state(text, self.name("moment", n), rhs, result, "Carry out the integral.")
        return self.name("moment", n)

    def cumulant(self, n: int) -> sp.Expr:
        moments = [self.moment(sp.Integer(j)) for j in range(1, n + 1)]
        terms = ((-1) ** (k - 1) * sp.factorial(k - 1) * sp.bell(n, k, moments[: n - k + 1]) for k in range(1, n + 1))
        return sp.Add(*terms)

    def relation(self, what: str) -> tuple[str, sp.Expr]:
        law, known = self.law, self.known
        if what in SUMMARY_LABELS:
            return self.summary(what)
        if what in ("laplace", "mgf", "cgf", "quantile", "isf"):
            return self.transform(what)
        low, high = law._ends
        if what == "pdf" and law._is_discrete:
            return "A discrete law has a probability at each of its points.", law._function_formula("pdf", t)
        if what == "pdf":
            if "cdf" in known and "sf" not in known:
                return "The density is the slope of the distribution function.", sp.Derivative(self.formula("cdf"), t)
            return "The density is the rate at which survival falls.", -sp.Derivative(self.formula("sf"), t)
        if what == "sf" and law._by_hazard:
            return "Survival is exp(-H).", sp.exp(-self.formula("cumulative_hazard"))
        if what == "sf" and "pdf" in known and "cdf" not in known and not law._has_atoms:
            return "Survival is the area under the density beyond t.", self.integral(lambda u: 1, "pdf", t, high)
        if what == "cdf" and "pdf" in known and "sf" not in known and not law._has_atoms:
            return "The distribution function is the area under the density.", self.integral(lambda u: 1, "pdf", low, t)
        if what in ("cdf", "sf"):
            return "Failing by t and surviving it are complements.", 1 - self.formula("cdf" if what == "sf" else "sf")
        if what == "hazard" and law._is_discrete:
            at_risk = self.name("pdf") + self.formula("sf")
            return "The hazard is the chance of failing at t for a unit that reaches t.", self.name("pdf") / at_risk
        if what == "hazard" and "cumulative_hazard" in known:
            return "The hazard is the slope of the cumulative hazard.", sp.Derivative(
                self.formula("cumulative_hazard"), t
            )
        if what == "hazard":
            ratio = sp.Mul(self.formula("pdf"), 1 / self.formula("sf"), evaluate=False)
            return "The hazard is the density among those still alive.", ratio
        if what == "cumulative_hazard" and "hazard" in known and law._by_hazard:
            return "Add up the hazard from the start.", self.integral(lambda u: 1, "hazard", low, t)
        if what == "cumulative_hazard":
            return "The cumulative hazard is minus the log of survival.", -sp.log(self.formula("sf"), evaluate=False)
        area = self.integral(lambda u: 1, "sf", t, high)
        return "The life to come is the area under survival beyond t, per survivor.", area / self.formula("sf")

    def transform(self, what: str) -> tuple[str, sp.Expr]:
        if what == "laplace":
            return "The transform is the average of exp(-sT).", self.expectation(lambda u: sp.exp(-s * u))
        if what == "mgf":
            return "The moment generating function is the average of exp(sT).", self.expectation(
                lambda u: sp.exp(s * u)
            )
        if what == "cgf":
            self.reach("mgf")
            return "Take the log.", sp.log(self.name("mgf"))
        x, p = sp.Dummy("x", **self.law._x.assumptions0), self.law._variable(what)
        gap = self.formula("cdf", x) - p if what == "quantile" else p - self.formula("sf", x)
        return "Solve for the time at which the probability is reached.", Root(sp.Lambda(x, gap), *self.law._ends)

    def summary(self, what: str) -> tuple[str, sp.Expr]:
        order = {"mean": 1, "skewness": 3}.get(what, 2)
        if self.law._hook("moment_exists", sp.Integer(order)) is sp.false:
            return f"The tail is too heavy for a moment of order {order}.", sp.oo
        if what == "mean":
            return "The mean is the average of the lifetime.", self.expectation(lambda u: u)
        if what == "variance":
            return "The variance is the second moment less the square of the first.", self.cumulant(2)
        self.reach("variance")
        spread = sp.sqrt(self.name("variance"))
        if what == "skewness":
            return "Divide the third central moment by the cube of the spread.", self.cumulant(3) / spread**3
        if what == "cv":
            return "Divide the standard deviation by the mean.", spread / self.name("mean")
        return "Take the square root.", spread


def _finite_part(result: sp.Expr | None) -> sp.Expr | None:
    """A summary without its branch for divergence: the steps hold where the moment exists."""
    if isinstance(result, sp.Piecewise) and result.args[-1].expr is sp.oo and len(result.args) == 2:
        result = result.args[0].expr
    return result


def derivation(law: Any, what: str, n: Any) -> Derivation:
    """See ``Law.derive``."""
    require_choice("thing to derive", what, TITLES)
    if (n is None) == (what in ("moment", "cumulant")):
        raise LifetimeError(f'Give an order for a moment or cumulant only, as in derive("moment", 2), not for {what}.')
    chain, order = (
        _Chain(law),
        {"mean": 1, "mean_residual_life": 1, "skewness": 3}.get(what, 2 * (what in SUMMARY_LABELS)),
    )
    if what == "moment":
        order = exact(n, "The order n")
        law.moment(order)
        chain.moment(order)
    elif what == "cumulant":
        order = whole(n, "The order n", 1, 8)
        text = "A cumulant is a polynomial in the moments."
        chain.state(text, chain.name(what, order), chain.cumulant(order), law._raw_cumulant(order), "Work it out.")
    elif what in ("logpdf", "logsf"):
        inner = chain.formula(what[3:])
        chain.steps.append(Step("Take the log.", sp.log(chain.name(what[3:])), sp.expand_log(sp.log(inner))))
    else:
        chain.reach(what)
    steps = chain.steps
    if what in ("mgf", "cgf"):
        # These are checked at negative s, so a step about the Laplace transform is restated there.
        steps = [_mirrored(step) if _is_about_laplace(step) else step for step in steps]
    sampler = (
        partial(_for_generating_functions, law) if what in ("mgf", "cgf") else partial(valid_point, law, order=order)
    )
    return Derivation(f"The {TITLES[what]} of {law}", steps, sampler)


def _is_about_laplace(step: Step) -> bool:
    return s in step.lhs.free_symbols and not any(x.function in ("mgf", "cgf") for x in step.lhs.atoms(LawHandle))


def _mirrored(step: Step) -> Step:
    return Step(step.text, substitute(step.lhs, {s: -s}), substitute(step.rhs, {s: -s}))
