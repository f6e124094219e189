"""The user's side of a sum of independent lifetimes."""

from typing import TYPE_CHECKING, TypeVar, cast

from ..base import Law
from .gamma_series import GammaSeriesSum
from .inverted import InvertedSum
from .partial_fractions import PartialFractionSum

if TYPE_CHECKING:
    import pandas as pd

Route = TypeVar("Route", bound=InvertedSum)


class Sum(Law):
    """A sum of independent lifetimes.

    ``X + Y`` picks a route to its numbers, ``route`` names it and ``via`` changes it.
    """

    @classmethod
    def _build(cls, terms: tuple[Law, ...], requested: str | None = None) -> Law:
        return InvertedSum.build(terms, requested)

    def _by(self, route: type[Route]) -> Route:
        return cast(Route, self.via(route.name).core.definition)

    def coefficients(self) -> "pd.DataFrame":
        """The partial fractions of a sum of gammas with whole shapes: the coefficient of each (1 + scale s)**-power.

        Examples
        --------
        >>> (ls.Gamma(shape=2, scale=2) + ls.Gamma(shape=3, scale=2.5)).coefficients()
          scale  power coefficient
        0     2      1        -960
        1     2      2         -64
        2   5/2      1        1200
        3   5/2      2        -200
        4   5/2      3          25
        """
        import pandas as pd

        rows = self._by(PartialFractionSum).rows()
        return pd.DataFrame(
            [(self.core.present(c), i, self.core.present(a)) for c, i, a in rows],
            columns=["scale", "power", "coefficient"],
        )

    def series_weights(self, last: int, formula: str = "recursion") -> "pd.DataFrame":
        """The first terms of the gamma series of a sum of gammas, with bounds on the error of stopping at each.

        Parameters
        ----------
        last
            The index of the last term, from 0.
        formula
            "recursion" (Moschopoulos 1985) or "partitions" (Mathai 1982). They give the same weights.

        Examples
        --------
        >>> T = ls.Gamma(shape=1, scale=1) + ls.Gamma(shape=1, scale=2)
        >>> T.series_weights(2)[["shape", "weight", "cdf_error"]]
           shape  weight  cdf_error
        0    2.0   0.500      0.500
        1    3.0   0.250      0.250
        2    4.0   0.125      0.125
        """
        return self._by(GammaSeriesSum).weight_table(last, formula)
