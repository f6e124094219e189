"""Choosing an approximation by name, and comparing several."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from ..errors import LifetimeError, require_choice
from ..laws.base import Law, require_all_to_fail, require_law
from ..laws.families import Gamma
from ..symbolic.program import as_float
from ..symbolic.tidying import tidy
from ..transforms.methods import METHODS as INVERSIONS
from .base import Approximation, Curves
from .edgeworth import Edgeworth, finite_cumulants
from .raw import NamedInversion, ShortGammaSeries, ShortStacySeries
from .saddlepoint import Saddlepoint

if TYPE_CHECKING:
    from .comparison import Comparison

# A method to compare: a name, a name with its options, or an approximation that is already made.
Method: TypeAlias = str | tuple[str, Mapping[str, float]] | Curves


def _matched_gamma(law: Law) -> Law:
    mean, variance = finite_cumulants(law, 2, "The gamma approximation")
    if mean.is_nonpositive:
        raise LifetimeError(f"The gamma approximation needs a positive mean, which {law} lacks.")
    shape, scale = (
        x if x.is_Rational or x.free_symbols else as_float(x) for x in (tidy(mean**2 / variance), tidy(variance / mean))
    )
    return Gamma(shape=shape, scale=scale)


METHODS: dict[str, Callable[..., Law | Approximation]] = {
    "gamma": _matched_gamma,
    "edgeworth": Edgeworth,
    "saddlepoint": Saddlepoint,
    "gamma_series": ShortGammaSeries,
    "stacy_series": ShortStacySeries,
    **{name: partial(NamedInversion, method=name) for name in INVERSIONS},
}


def approximate(law: Law, method: str, **options: float | None) -> Law | Approximation:
    """Approximate a law. The result has ``pdf``, ``cdf``, ``sf`` and ``plot``.

    Parameters
    ----------
    law
        Any law.
    method
        - "gamma": the gamma law with the same mean and variance.
        - "edgeworth": option ``order``, from 0 (the normal law) to 2.
        - "saddlepoint": options ``order`` (1 or 2) and ``normalise`` (True by default). The cdf and sf are
          Lugannani and Rice's.
        - "gamma_series", "stacy_series": the series of a sum, stopped after ``terms``.
        - Any named method of ``invert``, with its options.
        - For a flowgraph with samples on its edges, also "euler_modified", "euler_presmoothed" (``width``) and
          "euler_smoothed" (``alpha``, ``points``), after Collins (2009).

    Examples
    --------
    >>> T = ls.Gamma(shape=2, scale=2) + ls.Gamma(shape=3, scale=2.5)
    >>> round(T.pdf(10), 5), round(ls.approximate(T, "saddlepoint").pdf(10), 5)
    (0.08347, 0.08349)
    """
    require_choice("approximation", method, METHODS)
    parameters = inspect.signature(METHODS[method]).parameters
    for option in options if "options" not in parameters else ():
        require_choice(f"{method} option", option, list(parameters)[1:])
    law = require_law(law, "The law to approximate")
    if method not in INVERSIONS:
        require_all_to_fail(law, f"The {method} approximation")
    # A smoothed estimate is approximated from the samples beneath it.
    return METHODS[method](getattr(law, "unsmoothed", law), **options)


def _maker(law: Law, method: Method) -> tuple[str, Callable[[], Curves]]:
    """A label for a method, and the call that makes it. That call is part of the time that is measured."""
    name, options = method if isinstance(method, tuple) else (method, {})
    label = ", ".join([str(name), *(f"{key}={value}" for key, value in options.items())])
    return label, partial(approximate, law, name, **options) if isinstance(name, str) else lambda: name


def compare(
    law: Law, methods: str | Iterable[Method] | dict[str, Method], reference: Law | None = None, tail: float = 1e-4
) -> "Comparison":
    """Measure approximations against the law itself, as a DataFrame whose ``plot()`` draws them.

    The columns are the integrated absolute error of the density ("iae"), the Kolmogorov-Smirnov distance ("ks"),
    the relative error of the survival function where it equals ``tail`` ("tail_error"), and the "seconds" taken.

    Parameters
    ----------
    law
        The law to approximate.
    methods
        A list whose items are names for ``approximate``, pairs (name, options), or anything with ``pdf``, ``cdf``
        and ``sf``. A dictionary gives each a label.
    reference
        The law to measure against, if that is not ``law``: the truth behind an estimate, say.
    tail
        The tail probability at which to measure.

    Examples
    --------
    >>> table = ls.compare(ls.Gamma(shape=2, scale=1) + ls.Gamma(shape=3, scale=4), ["saddlepoint", "edgeworth"])
    >>> table["iae"].idxmin()
    'saddlepoint'
    """
    from .comparison import measure

    if isinstance(methods, dict):
        made = {label: _maker(law, method) for label, method in methods.items()}
        makers = {label or usual: make for label, (usual, make) in made.items()}
    else:
        makers = dict(_maker(law, method) for method in ([methods] if isinstance(methods, str) else methods))
    return measure(require_law(law if reference is None else reference, "The law to compare with"), makers, tail)
