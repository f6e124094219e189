"""Every law of the test catalogue, against release 1.0.0 in the same run. It needs the git history.

Run as a script, it prints the processor time of each reading for whichever package is on the path.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

RELEASE = "535e11a"
ROOT = Path(__file__).parents[2]
RUNS = 3
# Below this, a law's time is mostly the noise of the clock and of garbage collection.
LEAST_SECONDS = 0.05


def seconds_by_law():
    from recorded.readings import LAWS, read, readings

    recorded, seconds = json.loads((ROOT / "tests/recorded/values_1.json").read_text("utf-8")), {}
    for name in recorded:
        start = time.process_time()
        for reading in readings(LAWS[name](), recorded[name]["t"]).values():
            read(reading)
        seconds[name] = time.process_time() - start
    return seconds


def in_a_new_process(package):
    path = os.pathsep.join([str(package), str(ROOT / "tests")])
    environment = os.environ | {"PYTHONPATH": path, "PYTHONHASHSEED": "0"}
    return json.loads(subprocess.check_output([sys.executable, __file__], env=environment))


def rows():
    from measure import Row

    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "release.tar"
        subprocess.check_call(["git", "-C", ROOT, "archive", "-o", archive, RELEASE, "lifetime_sym"])
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        runs = [(in_a_new_process(ROOT), in_a_new_process(folder)) for _ in range(RUNS)]
    ours, theirs = ({name: min(run[side][name] for run in runs) for name in runs[0][0]} for side in (0, 1))
    total = sum(ours.values()) / sum(theirs.values())
    ratios = {name: ours[name] / theirs[name] for name in ours if theirs[name] > LEAST_SECONDS}
    worst = max(ratios, key=ratios.get)
    yield Row(
        f"18 readings of {len(ours)} laws from cold, over the release's time", f"{total:.2f}", "≤ 1.1", total <= 1.1
    )
    figure = f"median {np.median(list(ratios.values())):.2f}, worst {ratios[worst]:.2f} ({worst})"
    yield Row(f"the same for each of the {len(ratios)} that take over {1000 * LEAST_SECONDS:.0f} ms", figure)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(seconds_by_law()))
