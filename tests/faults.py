"""Faults planted in true formulas and true steps, many of them in only a part of the range."""

import random
from itertools import product
from typing import NamedTuple

import sympy as sp

import lifetime_sym as ls
from lifetime_sym import s, t
from lifetime_sym.calculus.facts import NO_FACTS

a, b, lam, omega = sp.symbols("a b lambda omega", positive=True)
LAWS = {
    "Weibull": ls.Weibull,
    "gamma": ls.Gamma,
    "lognormal": ls.Lognormal,
    "Pareto": ls.Pareto,
    "Gompertz": ls.Gompertz,
    "Weibull in hours": lambda: ls.Weibull(shape=3, scale=10**5),
    "narrow lognormal": lambda: ls.Lognormal(mu=13, sigma=0.4),
    "in microseconds": lambda: ls.Gamma(shape=2, scale=1e-6),
    "linear hazard": lambda: ls.from_hazard(a + b * t),
    "de Moivre": lambda: ls.from_survival((1 - t / omega) ** a, (0, omega)),
    "parallel": lambda: ls.parallel(ls.Exponential(rate=a), ls.Exponential(rate=b)),
    "standby": lambda: ls.standby(ls.Exponential(rate=lam), 1),
}
FUNCTIONS = ["sf", "pdf", "hazard", "mean", "quantile", "variance"]


class Case(NamedTuple):
    name: str
    is_caught: object


def regions(law, formula, rng):
    """Parts of the range in which a formula is claimed to hold: for a time by the law's own quantiles."""
    x = rng.choice(sorted(formula.free_symbols, key=str))
    if x == t:
        low, middle, high = (law.quantile(sp.Rational(p, 1000)) for p in (20, 600, 990))
        if law.free_symbols and not any(edge.is_number for edge in (low, high)) and "Root" in str(low):
            low, middle, high = sp.Rational(1, 20), 2, 9
        elif not law.free_symbols:
            low, middle, high = (sp.Rational(f"{float(edge):.3g}") for edge in (low, middle, high))
    else:
        low, middle, high = map(sp.Rational, ("0.05", "0.4", "0.97") if x.name == "p" else ("0.3", "2.5", "12"))
    other = rng.choice(sorted(formula.free_symbols, key=str))
    both = sp.And(x > middle, other < sp.Rational(3, 4)) if other not in (x, t) else x > high
    return [x < low, x > high, sp.And(x > middle, x < middle * sp.Rational(21, 20)), both]


def spoilt(law, formula, conditions, rng):
    """A wrong version of a formula, and the name of its fault."""
    symbols = sorted(formula.free_symbols, key=str)
    faults = {"a sign": -formula, "a factor": formula * 2, "a small factor": formula * sp.Rational(1000001, 1000000)}
    if symbols:
        x = rng.choice(symbols)
        faults |= {f"{x} times it": formula * x, f"one more in {x}": formula * (x + 2) / (x + 1)}
        for region in regions(law, formula, rng):
            if NO_FACTS.given(*conditions).holds(region) is not False and region not in (True, False):
                faults[f"only where {region}"] = sp.Piecewise(
                    (formula * sp.Rational(101, 100), region), (formula, True)
                )
    name = rng.choice(list(faults))
    return name, faults[name]


def derivations():
    for (name, make), what in product(LAWS.items(), FUNCTIONS):
        yield f"{name}, {what}", make(), what


def planted(law, what, rng, each):
    """So many faults in the formula for a check, and as many in steps for verify."""
    steps = law.derive(what)
    truth, result = getattr(law, what)(), steps.result

    def in_a_formula(wrong):
        return lambda: not ls.check(wrong, truth)

    def in_a_step(i, wrong):
        step = ls.Step(steps[i].text, steps[i].lhs, wrong)
        spoiled = ls.Derivation("", [*steps[:i], step], conditions=steps.conditions)
        return lambda: spoiled.verify(points=1).failed == [i + 1]

    for _ in range(each):
        if not result.has(sp.Integral) and "Root" not in str(result):
            name, wrong = spoilt(law, result, steps.conditions, rng)
            yield Case(f"formula, {name}", in_a_formula(wrong))
        i = rng.randrange(len(steps))
        name, wrong = spoilt(law, steps[i].rhs, steps.conditions, rng)
        yield Case(f"step {i + 1}, {name}", in_a_step(i, wrong))


def tally(chosen, seed, each):
    """The faults planted, those missed, the true cases and the false alarms among them."""
    rng, count, missed, true, alarms = random.Random(seed), 0, [], 0, []
    for name, law, what in chosen:
        steps, truth = law.derive(what), getattr(law, what)()
        rewritten = steps.result if steps.result.has(s) else sp.expand(steps.result.doit(integrals=False))
        verdicts = [steps.verify(points=1), ls.check(rewritten, truth)]
        true, alarms = true + 2, alarms + [f"{name}: {verdict}" for verdict in verdicts if not verdict]
        for case in planted(law, what, rng, each):
            count += 1
            missed += [] if case.is_caught() else [f"{name}, {case.name}"]
    return count, missed, true, alarms
