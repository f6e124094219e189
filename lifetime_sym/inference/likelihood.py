"""The log-likelihood of a law with its score and information, as formulas."""

import random
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy as sp

from .. import storage
from ..calculus.textbook import textbook
from ..data.samples import Lifetimes
from ..errors import LifetimeError, require_choice
from ..guesses import OF_A_LIKELIHOOD, missing
from ..laws.base import Law, require_law
from ..laws.functions import Function
from ..laws.parameters import Names
from ..laws.prose import in_words
from ..laws.recipe import free_parameters
from ..symbolic.derivation import Derivation, Step
from ..symbolic.exact import Number, exact
from ..symbolic.points import Point, short
from ..symbolic.printing import equation_latex
from ..symbolic.symbols import spelt_out
from ..symbolic.unevaluated import Within
from .censoring import Censoring, Experiment, Summand
from .derive import (
    TITLES,
    SampleSampler,
    change_steps,
    loglik_steps,
    observed_steps,
    sample_point,
    score_steps,
)
from .estimator_steps import estimator_steps, sample_steps, sufficiency_steps
from .estimators import Solution, solve_scores
from .expected import expected_information, information_integral, require_regularity
from .fitting import fit
from .information_steps import expected_steps, variance_steps
from .problem import Sample
from .sufficiency import Factorisation, factorised
from .sums import INDEX, TIMES, generic_form
from .written_out import Columns, sample_columns, with_sample

# The determinant of n rows has n! terms.
_MAX_INVERTED = 5

# A parameter's name, a formula in the parameters, or a function of the law.
Estimand: TypeAlias = str | sp.Expr | Callable[[Law], sp.Expr]


_SAMPLES = {
    Censoring.NONE: "",
    Censoring.RIGHT: ", under right censoring",
    Censoring.TYPE_I: ", under Type I censoring",
    Censoring.TYPE_II: ", under Type II censoring",
    Censoring.PROGRESSIVE: ", under progressive censoring",
    Censoring.LEFT: ", under left censoring",
    Censoring.INTERVAL: ", under interval censoring",
}


class Formulas(sp.ImmutableMatrix):
    """A score or an information. It is a plain SymPy matrix, but for what it says when it is called."""

    def __call__(self, *arguments: object, **keywords: object) -> None:
        raise LifetimeError(
            "The score and the information are formulas, so leave the brackets out: lik.score. To put in a sample, use "
            "lik.at(lik.score, data)."
        )


class Likelihood:
    r"""The likelihood of a law's free symbols for a sample of n units, r of which are seen to fail.

    The data are :math:`t_1, \dots, t_n`, with the r failures listed first.

    Parameters
    ----------
    law
        Any law with free symbols.
    censoring
        "none"; "right" (each censored unit at its own time); "type_i" (all at time c); "type_ii" (all at the
        last failure); "progressive" (:math:`R_i` withdrawn at failure i); "left" (the others failed before c);
        or "interval" (unit i failed between :math:`a_i` and :math:`b_i`).
    entry
        Whether unit i was seen only from age :math:`e_i`.
    censored_by
        For "right", the law of the censoring time, which the expected information depends on.

    Attributes
    ----------
    parameters
        The free symbols, in the order of the rows of the score and information.
    n, r, t, c
        The symbols of the sample.

    Examples
    --------
    >>> ls.Likelihood(ls.Exponential(), censoring="right").loglik
    -r*log(theta) - Sum(t[i], (i, 1, n))/theta
    """

    def __init__(self, law: Law, censoring: str = "none", entry: bool = False, censored_by: Law | None = None) -> None:
        require_choice("censoring", censoring, [scheme.value for scheme in Censoring])
        require_law(law, "The law of a likelihood")
        self._set_up(
            law, law, censoring, entry, None if censored_by is None else require_law(censored_by, "censored_by")
        )

    def _set_up(self, law: Law, model: Any, censoring: str, entry: bool, censored_by: Law | None) -> None:
        """``model`` holds the parameters: it is the law itself, or something larger that contains it."""
        self.law, self._model, self.censoring, self.entry, self.censored_by = law, model, censoring, entry, censored_by
        self._names = {
            name: x for name, (x, _) in free_parameters(model, "there is nothing to differentiate by").items()
        }
        self.parameters = list(self._names.values())
        if law.core.shape.atoms:
            raise LifetimeError(f"{law} has atoms, and these formulas are for densities. ls.fit can still fit it.")
        taken = {x.name for x in self.parameters}
        n, r, c = (first if first not in taken else second for first, second in (("n", "N"), ("r", "d"), ("c", "tau")))
        self.n, self.r = (sp.Symbol(name, integer=True, positive=True) for name in (n, r))
        self.t, self.c, self._x = TIMES, sp.Symbol(c, positive=True), sp.Dummy("t", positive=True)

    @property
    def _experiment(self) -> Experiment:
        symbols = self.n, self.r, self.c, self._x
        return Experiment(self.law, Censoring(self.censoring), self.entry, self.censored_by, *symbols)

    def _function(self, function: Function) -> sp.Expr:
        return self._experiment.function(function)

    # A likelihood for another kind of sample replaces the next seven.

    @cached_property
    def _terms(self) -> list[Summand]:
        return self._experiment.summands()

    def _definition(self) -> sp.Expr:
        return self._experiment.definition()

    def _sample_point(self, rng: random.Random) -> Point:
        return sample_point(self._experiment, rng)

    def _sample_columns(self, data: Any) -> Columns:
        return sample_columns(self._experiment, data)

    def _expected_entry(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        return expected_information(self._experiment, a, b)

    def _information_integral(self, a: sp.Symbol, b: sp.Symbol) -> sp.Expr:
        return information_integral(self._experiment, a, b)

    def _law_in(self, model: Any) -> Law:
        return model

    def _total(self, *by: sp.Symbol, sign: int = 1) -> sp.Expr:
        return sp.Add(*(add_up(sign * (term.diff(*by) if by else term)) for term, add_up in self._terms))

    @cached_property
    def loglik(self) -> sp.Expr:
        """The log-likelihood, without the combinatorial constant of a Type II sample."""
        return self._total()

    @cached_property
    def score(self) -> sp.ImmutableMatrix:
        """The column of its derivatives."""
        return Formulas([self._total(x) for x in self.parameters])

    def _symmetric(self, entry: Callable[[sp.Symbol, sp.Symbol], sp.Expr]) -> sp.ImmutableMatrix:
        size = len(self.parameters)
        upper = {(i, j): entry(self.parameters[i], self.parameters[j]) for j in range(size) for i in range(j + 1)}
        return Formulas(size, size, lambda i, j: upper[min(i, j), max(i, j)])

    @cached_property
    def observed_information(self) -> sp.ImmutableMatrix:
        """Minus the matrix of its second derivatives."""
        return self._symmetric(lambda a, b: self._total(a, b, sign=-1))

    @cached_property
    def expected_information(self) -> sp.ImmutableMatrix:
        """Fisher's information: closed where it can be, and otherwise an integral that evaluates.

        Under "right" censoring with no ``censored_by``, under "progressive" and with late entry, it depends on
        Y(u), the expected number at risk at time u; where it depends only on the expected number of failures, that
        is written r. Under "interval" the n units are inspected at times a[1] to a[m].
        """
        return self._symmetric(self._expected_entry)

    @cached_property
    def _solution(self) -> Solution:
        # Whatever the log-likelihood takes the log of is positive, whether or not that was declared.
        logs = (node.args[0] for node in self.loglik.atoms(sp.log) if node.free_symbols <= set(self.parameters))
        facts = self._experiment.facts.with_positive(*sorted(logs, key=str))
        return solve_scores(self.parameters, self.score, facts, self._experiment.edge)

    @property
    def estimators(self) -> dict[str, sp.Expr]:
        """The maximum-likelihood estimators that have closed forms, in terms of the data and any that have not.

        A parameter that sets an end of the support may have the smallest or the largest time as its estimator.

        Examples
        --------
        >>> ls.Likelihood(ls.Gamma()).estimators
        {'scale': Sum(t[i], (i, 1, n))/(k*n)}
        """
        solved = self._solution.solved
        return Names(((name, solved[x]) for name, x in self._names.items() if x in solved), dict(solved))

    @property
    def profile_equations(self) -> list[sp.Eq]:
        """The score equations left for the other parameters, with the closed estimators put in.

        Examples
        --------
        >>> len(ls.Likelihood(ls.Weibull(), censoring="right").profile_equations)
        1
        """
        return self._solution.remaining

    @cached_property
    def _factorisation(self) -> Factorisation | None:
        return factorised(self._experiment, self.loglik, self.parameters)

    @property
    def sufficient_statistics(self) -> list[sp.Expr]:
        """The statistics that the factorisation theorem gives. If it gives no summary, this is ``[t[i]]``: each time.

        Examples
        --------
        >>> ls.Likelihood(ls.Gamma()).sufficient_statistics
        [Sum(t[i], (i, 1, n)), Sum(log(t[i]), (i, 1, n))]
        """
        return [TIMES[INDEX]] if self._factorisation is None else list(self._factorisation.statistics)

    def _target(self, quantity: Estimand) -> sp.Expr:
        if isinstance(quantity, str):
            return self._model.core.symbol(quantity)
        formula = exact(
            quantity(self._model) if callable(quantity) and not isinstance(quantity, sp.Expr) else quantity,
            "The quantity",
        )
        formula = formula.xreplace({x: self._model.core.aliases.get(x.name, x) for x in formula.free_symbols})
        if not formula.has(*self.parameters):
            raise LifetimeError(f"{formula} does not depend on {self.parameters}, so there is nothing to estimate.")
        return generic_form(spelt_out(formula.args[0] if isinstance(formula, Within) else formula))

    def _inverse(self, information: sp.MatrixBase) -> sp.ImmutableMatrix:
        if information.rows > _MAX_INVERTED:
            raise LifetimeError(
                f"The inverse for over {_MAX_INVERTED} parameters is too long to write. Use fit(...).cov."
            )
        # Inverting with a letter for each entry keeps SymPy from trying to simplify them.
        letters = self._symmetric(
            lambda a, b: sp.Dummy() if information[self.parameters.index(a), self.parameters.index(b)] != 0 else 0
        )
        values = {letter: value for letter, value in zip(letters, information, strict=True) if letter != 0}
        inverse = (letters.adjugate() / letters.det()).applyfunc(sp.cancel).xreplace(values)
        return inverse.applyfunc(lambda x: x if x.has(sp.Sum, sp.Integral) else self._tidied(sp.together(x)))

    def _variance(self, quantity: Estimand | None, information: sp.MatrixBase) -> sp.Expr | sp.ImmutableMatrix:
        require_regularity(self._experiment, self.parameters)
        if quantity is None:
            return self._inverse(information)
        gradient = sp.Matrix([self._target(quantity).diff(x) for x in self.parameters])
        return self._tidied((gradient.T * self._inverse(information) * gradient)[0])

    def _tidied(self, formula: sp.Expr) -> sp.Expr:
        return textbook(sp.factor_terms(formula), self._experiment.facts)

    def cramer_rao(self, quantity: Estimand | None = None) -> sp.Expr | sp.ImmutableMatrix:
        """The least variance of an unbiased estimator of a quantity; with none, the inverse of the information.

        A quantity is a parameter's name, a formula in the parameters, or a function of the law. Where a parameter moves
        an end of the support the bound may not apply, and this then raises an error or warns.

        Examples
        --------
        >>> ls.Likelihood(ls.Exponential()).cramer_rao("scale")
        theta**2/n
        """
        return self._variance(quantity, self.expected_information)

    def delta_method(self, quantity: Estimand, information: str = "expected") -> sp.Expr:
        """The large-sample variance of a quantity's estimate, from the "expected" or "observed" information.

        Examples
        --------
        >>> ls.Likelihood(ls.Exponential(), "type_ii").delta_method(lambda law: law.quantile(0.5))
        theta**2*log(2)**2/r
        """
        require_choice("information", information, ("expected", "observed"))
        return self._variance(quantity, getattr(self, f"{information}_information"))

    def reparameterise(
        self, values: Mapping[str | sp.Symbol, Number] | None = None, /, **named: Number
    ) -> "Likelihood":
        """The likelihood in new parameters. Give each old one that changes as a formula in the new.

        Examples
        --------
        >>> phi = sp.Symbol("phi", positive=True)
        >>> ls.Likelihood(ls.Exponential(), "type_ii").reparameterise(scale=phi**-3).expected_information
        Matrix([[9*r/phi**2]])
        """
        model = self._model.subs(values, **named)
        change = {self._model.core.symbol(key): exact(v) for key, v in {**(values or {}), **named}.items()}
        return self._build(self._law_in(model), model, self.censoring, self.entry, self.censored_by, (self, change))

    _before: "tuple[Likelihood, dict[sp.Symbol, sp.Expr]] | None" = None

    def at(self, formula: sp.Basic, data: Sample | Lifetimes, **parameters: Number) -> sp.Basic:
        """Put a sample, and values for any parameters, into one of these formulas.

        Examples
        --------
        >>> lik = ls.Likelihood(ls.Exponential(), censoring="right")
        >>> lik.at(lik.estimators["scale"], ls.datasets.equipment())
        44
        """
        values = {self._model.core.symbol(key): exact(v, key) for key, v in parameters.items()}
        return with_sample(formula, self._sample_columns(data), values)

    def derive(
        self,
        what: str = "score",
        quantity: Estimand | None = None,
        data: Sample | Lifetimes | None = None,
        start: Number | None = None,
    ) -> Derivation:
        """The worked steps to a result.

        ``what`` is "loglik", "score", "observed_information", "expected_information", "estimators",
        "sufficient_statistics", "cramer_rao" or "delta_method" (these two of a ``quantity``), or "reparameterise" on
        the result of that method.

        With ``data``, the steps to the "estimators" go on to the estimates. A parameter with no closed form is found
        by Newton's method from ``start``, which is by default half its estimate.

        Examples
        --------
        >>> bool(ls.Likelihood(ls.Weibull(), censoring="right").derive("score").verify())
        True
        """
        require_choice("thing to derive", what, TITLES)
        if (data is not None and what != "estimators") or (start is not None and data is None):
            raise LifetimeError('data=, with or without start=, is for derive("estimators"). For the rest use lik.at.')
        test, is_plain = self._experiment, self._model is self.law
        routes: dict[str, Callable[[], list[Step]]] = {
            "loglik": lambda: loglik_steps(self, self._definition()),
            "score": lambda: score_steps(self, self._definition()),
            "observed_information": lambda: observed_steps(self, self._definition()),
            "expected_information": lambda: expected_steps(self, test, self._information_integral, is_plain),
            "estimators": lambda: estimator_steps(self, test, self._definition(), self._solution),
            "sufficient_statistics": lambda: sufficiency_steps(
                self, self._definition(), self._factorisation, TIMES[INDEX]
            ),
            "cramer_rao": lambda: self._variance_steps(quantity, "The least variance of an unbiased estimate"),
            "delta_method": lambda: self._variance_steps(quantity, "To first order, the variance of the estimate"),
            "reparameterise": lambda: change_steps(self, self._before),
        }
        steps = routes[what]() + ([] if data is None else self._sample_steps(data, start))
        sampler = SampleSampler(self._sample_point, self.law) if is_plain else self._sample_point
        return Derivation(f"{TITLES[what]} for {in_words(self._model)}{_SAMPLES[test.censoring]}", steps, sampler)

    def _sample_steps(self, data: Sample | Lifetimes, start: Number | None) -> list[Step]:
        def first_guess(x: sp.Symbol) -> sp.Expr:
            return short(fit(self._model, data).params[x] / 2, 2) if start is None else exact(start, "start")

        return sample_steps(self, self._solution, self._sample_columns(data), first_guess)

    def _variance_steps(self, quantity: Estimand | None, label: str) -> list[Step]:
        target = self._target(self.parameters[0] if quantity is None else quantity)
        result = self.cramer_rao(target)
        return variance_steps(self, target, self._inverse(self.expected_information), label, result)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            raise missing(self, name, OF_A_LIKELIHOOD)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.stored(self, self.law, self._model, self.censoring, self.entry, self.censored_by, self._before)

    @classmethod
    def _build(cls, *parts: Any) -> "Likelihood":
        likelihood = object.__new__(cls)
        *arguments, likelihood._before = parts
        likelihood._set_up(*arguments)
        return likelihood

    def __repr__(self) -> str:
        return f"Likelihood({self._model}, censoring={self.censoring!r})"

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {equation_latex(sp.Symbol('ell'), self.loglik)}$"
