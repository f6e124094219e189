"""The small data sets of Biswas's lecture notes on lifetime data analysis, chapter 4."""

from .samples import LifeData

__all__ = ["eight_of_twelve", "equipment", "four_groups", "rats", "rats_censored", "remission"]


def equipment() -> LifeData:
    """Days to failure of ten pieces of equipment, three of them censored (example 4.1.1).

    Examples
    --------
    >>> ls.datasets.equipment().total_time
    308.0
    """
    return LifeData([2, 72, 51, 60, 33, 27, 14, 24, 4, 21], events=[1, 0, 1, 0, 1, 1, 1, 1, 1, 0])


def eight_of_twelve() -> LifeData:
    """Hours to the first eight failures among twelve units (example 4.1.3).

    Examples
    --------
    >>> ls.datasets.eight_of_twelve()
    LifeData(12 units: 8 failed, 4 right-censored)
    """
    return LifeData.type_ii([31, 58, 157, 185, 300, 470, 497, 673], n=12)


def four_groups() -> list[tuple[int, int]]:
    """(failures, total time) for four samples with seven failures each (example 4.1.4).

    Examples
    --------
    >>> ls.datasets.four_groups()[0]
    (7, 742)
    """
    return [(7, 7 * mean) for mean in (106, 80, 140, 158)]


def remission() -> list[tuple[int, int]]:
    """(relapses, total time in remission) for two leukaemia drugs, under Type I censoring (example 4.1.5).

    Examples
    --------
    >>> ls.datasets.remission()
    [(10, 700), (10, 540)]
    """
    return [(10, 700), (10, 540)]


def rats() -> LifeData:
    """Weeks survived by twenty male rats after a high dose of radiation (example 4.2.1).

    Examples
    --------
    >>> ls.datasets.rats()
    LifeData(20 units: 20 failed)
    """
    return LifeData([152, 152, 115, 109, 137, 88, 94, 77, 160, 165, 125, 40, 128, 123, 136, 101, 62, 153, 83, 69])


def rats_censored() -> LifeData:
    """The rats, with the five times over 150 weeks censored where they stand.

    Examples
    --------
    >>> ls.datasets.rats_censored()
    LifeData(20 units: 15 failed, 5 right-censored)
    """
    times = rats().times
    return LifeData(times, events=times < 150)
