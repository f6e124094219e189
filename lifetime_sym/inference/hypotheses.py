"""The result of a test."""

from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class Hypothesis:
    """A test whose statistic is chi-squared under the null hypothesis, in large samples.

    Examples
    --------
    >>> ls.compare_exponentials(ls.datasets.four_groups())
    Likelihood-ratio test of equal means: statistic 1.868, 3 df, p = 0.6002
    """

    title: str
    statistic: float
    df: int

    @property
    def pvalue(self) -> float:
        """The chance of a statistic at least this large."""
        return float(special.chdtrc(self.df, self.statistic))

    def __repr__(self) -> str:
        return f"{self.title}: statistic {self.statistic:.4g}, {self.df} df, p = {self.pvalue:.4g}"
