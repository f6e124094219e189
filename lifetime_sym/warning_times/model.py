"""A warning and its failure, as users meet them: the joint law, with its theorems and its estimators."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Self

import sympy as sp
from numpy.typing import ArrayLike

from ..inference.maximum import own_problem
from ..inference.stacy import Estimator
from ..laws.families import Weibull
from ..laws.parameters import Names
from ..numerics.types import Seed
from ..symbolic.derivation import Derivation
from ..symbolic.exact import Number
from . import estimators, study, theorems
from .joint import Joint
from .likelihood import PairLikelihood, WarningProblem
from .samples import Warnings, as_warning_data

if TYPE_CHECKING:
    import pandas as pd


class WarningFailure(Joint):
    """A unit that warns at X before it fails at Y, with X / Y ~ Beta(p, q) independent of Y (Mihram 1965).

    ``ls.fit`` estimates its free symbols from pairs, from warnings alone, or from a ``WarningData``.

    Parameters
    ----------
    failure
        The law of Y.
    p, q
        On average the warning comes p / (p + q) of the way through life. Left out, each is a symbol.

    Examples
    --------
    >>> W = ls.WarningFailure(failure=ls.Gamma(shape=5, scale=10), p=2, q=3)
    >>> W.warning, W.lead
    (Gamma(shape=2, scale=10), Gamma(shape=3, scale=10))
    """

    def derive(self, what: str = "warning") -> Derivation:
        """The steps to the "pdf", "warning", "lead", "cdf", "moment", "correlation" or "independence" theorem.

        Examples
        --------
        >>> bool(ls.WarningFailure(ls.Gamma(shape=5), p=2, q=3).derive("independence").verify())
        True
        """
        return theorems.derivation(self, what)

    def likelihood(self) -> PairLikelihood:
        """The ``Likelihood`` of n pairs (x[i], t[i]), with its score, information and bounds.

        Examples
        --------
        >>> ls.WarningFailure(ls.Exponential(), q=1).likelihood().cramer_rao("p")
        p**2/n
        """
        return PairLikelihood(self)

    def match_warnings(self, warnings: ArrayLike) -> Self:
        """Estimate a generalized gamma failure law from warnings alone, by matching the moments of their logs.

        p and q must be known, except that with q = 1 a free p is found too, by matching the mean as well.

        Examples
        --------
        >>> x = ls.WarningFailure(ls.Weibull(shape=2, scale=10), p=4, q=1).warning.sample(20_000, rng=1)
        >>> found = ls.WarningFailure(ls.Weibull(), p=4, q=1).match_warnings(x)
        >>> round(float(found.failure.params["shape"]), 1)
        2.0
        """
        return estimators.match_warnings(self, warnings)

    @staticmethod
    def scale_estimators() -> dict[str, Estimator]:
        """Estimators of a generalized gamma scale from warnings, given its ``shape`` and ``power``, ``p`` and ``q``.

        "a1" uses the mean; "a2" the geometric mean; "a3" is "a2" made unbiased; "a4" is the best blend of "a1"
        and "a3". Their ``bound`` is that for the failure times themselves.

        Examples
        --------
        >>> round(ls.WarningFailure.scale_estimators()["a1"]([1, 2, 3], shape=1, power=1, p=1, q=1), 9)
        4.0
        """
        return Names((estimator.name, estimator) for estimator in estimators.scale_estimators())

    def study(
        self,
        n: int,
        replicates: int = 2000,
        quantity: str = "scale",
        rng: Seed = None,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> "pd.DataFrame":
        """Compare estimators with maximum likelihood on simulated samples of n units, as a DataFrame.

        For the "scale", the other parameters are known. For the "shape" or "power", the scale is unknown too.
        "units" is how many units match the precision of maximum likelihood on n failures. "time on test" and
        "duration" (the median time until the last is seen) are for that many, and "time saved" is the share of
        the duration saved. "undefined" is the share of samples with no estimate.

        Examples
        --------
        >>> W = ls.WarningFailure(ls.Weibull(shape=1, scale=10), p=20, q=60)
        >>> bool(W.study(20, 500, rng=1, progress=False).loc[("warnings", "a4"), "time saved"] > 0.5)
        True
        """
        return study.study(self, n, replicates, quantity, rng, executor, progress)

    @classmethod
    def weibull_table(cls, cases: Iterable[tuple[Number, Number, Number]] | None = None) -> "pd.DataFrame":
        """Mihram's Table II, computed: the laws of the warning and the lead for Weibull failures.

        ``cases`` lists triples (shape, p, q), which may hold symbols. Left out, they are those of the thesis.

        Examples
        --------
        >>> ls.WarningFailure.weibull_table([(2, 1, 1)])["warning"].iloc[0]
        ErrorFunction(scale=a, order=1)
        """
        import pandas as pd

        a, c, p = sp.symbols("a c p", positive=True)
        share = sp.Symbol("w", positive=True)
        if cases is None:
            cases = [(1, 1, 1), (1, p, 1), (1, share, 1 - share), (2, 1, 1), (2, p, 1), (c, p, 1)]
        rows = []
        for shape, first, second in cases:
            model = cls(Weibull(shape=shape, scale=a), first, second)
            rows.append((shape, first, second, model.warning, model.lead, model.lead_is_independent))
        return pd.DataFrame(rows, columns=["shape", "p", "q", "warning", "lead", "independent"])


@own_problem.register(WarningFailure)
def _problem(model: WarningFailure, data: Warnings) -> WarningProblem:
    return WarningProblem(model, as_warning_data(data))
