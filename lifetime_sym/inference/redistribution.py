"""Efron's (1967) route to the Kaplan-Meier estimate."""

from typing import TYPE_CHECKING

import numpy as np

from ..data.samples import LifeData, right_censored
from ..errors import LifetimeError

if TYPE_CHECKING:
    import pandas as pd

# The table has a column for each censored unit, so it grows as the square of the sample.
_MAX_REDISTRIBUTED = 200


def redistribution(data: LifeData) -> "pd.DataFrame":
    """Each unit's mass, after each censored unit in turn has passed its own to those on its right."""
    import pandas as pd

    if data.n > _MAX_REDISTRIBUTED or data.entry.any():
        raise LifetimeError(f"The table is for at most {_MAX_REDISTRIBUTED} units with no late entry. Use .table.")
    censored = right_censored(data)
    rows = np.repeat(np.arange(len(data)), data.counts.astype(int))
    rows = rows[np.lexsort((censored[rows], data.lower[rows]))]
    labels = [f"{data.lower[i]:g}{'+' * int(censored[i])}" for i in rows]
    titles, columns = ["start"], [np.full(data.n, 1 / data.n)]
    for k in np.flatnonzero(censored[rows][:-1]):
        masses = columns[-1].copy()
        masses[k + 1 :] += masses[k] / (data.n - k - 1)
        masses[k] = 0
        titles.append(f"after {labels[k]}")
        columns.append(masses)
    return pd.DataFrame(np.transpose(columns), index=labels, columns=titles)
