"""Read a dictionary of pickles from standard input, open each, and write out what ``results`` reads from them."""

import multiprocessing
import pickle
import sys
import warnings

from results import RESULTS, Lindley  # noqa: F401 (the release stored Lindley by its bare name)


def read(name, stored):
    warnings.simplefilter("ignore")
    return RESULTS[name][1](pickle.loads(stored))


if __name__ == "__main__":
    pickles = pickle.load(sys.stdin.buffer)
    # A worker for each, so that no pickle is helped by what another one imported.
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        found = pool.starmap(read, pickles.items(), chunksize=1)
    pickle.dump(dict(zip(pickles, found, strict=True)), sys.stdout.buffer)
