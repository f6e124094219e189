"""What is read from each law of the catalogue, by public names alone, so that any release can be asked.

To record a release, run this file with that release and ``tests`` on the path, and name the file to write.
"""

import json
import sys
import warnings

import numpy as np
import sympy as sp
from catalogue import CONSTRUCTIONS, FAMILIES, PASSAGES

import lifetime_sym as ls

# A passage through samples is an estimate, whose smoothing is not fixed by the accuracy contract.
LAWS = {name: make for name, make in (FAMILIES | CONSTRUCTIONS | PASSAGES).items() if name != "sampled edges"}
OF_TIME = ("pdf", "cdf", "sf", "mass", "logpdf", "logsf", "hazard", "cumulative_hazard")


def times(law):
    """Typed decimals from each tail and the middle."""
    return [float(f"{x:.7g}") for x in (*law.quantile([1e-6, 0.2, 0.6]), law.isf(1e-6))]


def readings(law, x):
    """Each reading by name, as a function that gives a list of numbers or of text."""
    middle, rate = x[2], 1 / (abs(x[1]) + abs(x[2]))
    return {
        **{name: lambda name=name: getattr(law, name)(x) for name in OF_TIME},
        "repr": lambda: [repr(law)],
        "support": lambda: [float(end) for end in law.support],
        "quantile": lambda: law.quantile([1e-6, 0.2, 0.6]),
        "isf": lambda: law.isf([0.1, 1e-6]),
        "mean_residual_life": lambda: law.mean_residual_life(x[1:2]),
        "laplace": lambda: law.laplace([rate / 10]),
        "mean": lambda: [float(law.mean())],
        "variance": lambda: [float(law.variance())],
        "sample": lambda: law.sample(3, rng=1),
        "sf to 20 digits": lambda: [str(sp.Float(str(law.sf(middle, dps=20)), 17))],
    }


def read(reading):
    try:
        return np.asarray(reading()).tolist()
    except ls.LifetimeError as error:
        return [type(error).__name__]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = []
    for name, make in LAWS.items():
        x = times(make())
        values = {"t": x} | {what: read(reading) for what, reading in readings(make(), x).items()}
        lines.append(f"{json.dumps(name)}: {json.dumps(values)}")
    with open(sys.argv[1], "w") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
