"""Real lifetime data sets, read from the R packages survival, KMsurv and MASS."""

import io
import subprocess

import numpy as np

# Each expression gives two columns: the time, and whether it is a failure.
SETS = {
    "lung": "with(survival::lung, cbind(time, status == 2))",
    "veteran": "with(survival::veteran, cbind(time, status))",
    "aml": "with(survival::aml, cbind(time, status))",
    "ovarian": "with(survival::ovarian, cbind(futime, fustat))",
    "pbc": "with(survival::pbc, cbind(time, status == 2))",
    "genfan": "{data(reliability, package = 'survival'); with(genfan, cbind(hours, status))}",
    "kidney": "with(survival::kidney, cbind(time, status))",
    "bmt": "{data(bmt, package = 'KMsurv'); with(bmt, cbind(t2, d3))}",
    "larynx": "{data(larynx, package = 'KMsurv'); with(larynx, cbind(time, delta))}",
    "tongue": "{data(tongue, package = 'KMsurv'); with(tongue, cbind(time, delta))}",
    "alloauto": "{data(alloauto, package = 'KMsurv'); with(alloauto, cbind(time, delta))}",
    "gehan": "with(MASS::gehan, cbind(time, cens))",
}


def load(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the times of a set and a mask that is true for failures and false for right-censored times."""
    script = f"write.csv({SETS[name]}, row.names = FALSE)"
    output = subprocess.run(["Rscript", "-e", script], stdout=subprocess.PIPE, text=True, check=True).stdout
    times, events = np.loadtxt(io.StringIO(output), delimiter=",", skiprows=1, unpack=True)
    return times, events.astype(bool)
