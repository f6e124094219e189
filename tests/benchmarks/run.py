"""Run the benchmarks, or the named groups of them, and print Markdown tables."""

import importlib
import os
import sys
import warnings

os.environ.update(MPLBACKEND="agg", TQDM_DISABLE="1", OPENBLAS_NUM_THREADS="1")
GROUPS = [
    "laws",
    "catalogue",
    "sums",
    "fits",
    "maxima",
    "graphs",
    "waiting",
    "coverage",
    "estimators",
    "derivations",
    "sliders",
    "limits",
]

if __name__ == "__main__":
    sys.path.append(os.path.dirname(sys.path[0]))
    warnings.simplefilter("ignore")
    for group in sys.argv[1:] or GROUPS:
        print(f"\n## {group.capitalize()}\n\n| Measure | Result | Target |\n|---|---|---|")
        for row in importlib.import_module(f"bench_{group}").rows():
            print(f"| {row.what} | {row.figure} | {row.target}{'' if row.met else ', **missed**'} |", flush=True)
