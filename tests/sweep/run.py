"""Check random compositions against the oracle. Run as ``make sweep``, or ``PYTHONPATH=tests python -m sweep.run``."""

import argparse
import math
import multiprocessing
import os
import resource
import secrets
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait

from sweep.calls import BUILD, FOREIGN, HANG, REFUSAL, WRONG, Outcome, outcomes
from sweep.draw import draw
from sweep.oracle import examine
from sweep.recipes import PREAMBLE

PROMPT = 2.0  # seconds of CPU
LEAST_PROMPT_SHARE = 0.99
MOST_REFUSED_SHARE = 0.01
GRACE = 10  # seconds past the limit, after which a call that ignores the timer is ended with its process
MEMORY = 4 * 2**30  # bytes for one law
TIGHTNESS = {"1e-9": 1e-9, "1e-6": 1e-6, "1e-3": 1e-3}
DETAIL_WIDTH = 600


@dataclass
class Report:
    """What became of one seed."""

    seed: int
    method: str = ""
    oracle_seconds: float = 0.0
    planned: list[str] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)


def work(seed: int, limit: float, pipe: Connection) -> None:
    """Send the oracle's method, its time and the calls planned, then each outcome."""
    recipe, start = draw(seed), time.process_time()
    method, questions = examine(recipe, seed)
    pipe.send((method, time.process_time() - start, [BUILD, *map(str, questions)]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    allow(limit)
    for outcome in outcomes(recipe, questions, limit):
        pipe.send(outcome)
        allow(2 * limit)  # the law may have to be built again


def allow(seconds):
    _, hard = resource.getrlimit(resource.RLIMIT_CPU)
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(time.process_time() + seconds + GRACE), hard))


def sweep(seeds: list[int], workers: int, limit: float) -> Iterator[Report]:
    """Each law has a new process, so that no law warms a cache for another and any seed can be rerun alone."""
    context = multiprocessing.get_context("fork")
    waiting, running = seeds[::-1], {}
    while waiting or running:
        while waiting and len(running) < workers:
            seed = waiting.pop()
            reader, writer = context.Pipe(duplex=False)
            process = context.Process(target=work, args=(seed, limit, writer), daemon=True)
            process.start()
            writer.close()
            running[reader] = process, Report(seed)
        for reader in wait(list(running)):
            process, report = running[reader]
            try:
                message = reader.recv()
            except EOFError:
                process.join()
                del running[reader]
                if process.exitcode:
                    note_death(report, process.exitcode, limit)
                yield report
            else:
                if isinstance(message, Outcome):
                    report.outcomes.append(message)
                else:
                    report.method, report.oracle_seconds, report.planned = message


def note_death(report, code, limit):
    if not report.planned:
        report.method = "failed"
        return
    call = report.planned[min(len(report.outcomes), len(report.planned) - 1)]
    fault = HANG if code == -signal.SIGXCPU else FOREIGN
    report.outcomes.append(Outcome(call, limit, fault, f"the process ended with code {code}"))


def show(report: Report, everything: bool) -> None:
    shown = [outcome for outcome in report.outcomes if everything or outcome.fault or outcome.seconds > PROMPT]
    if shown or report.method == "failed":
        print(f"\n# seed {report.seed} (oracle: {report.method})\nlaw = {draw(report.seed)}")
    for outcome in shown:
        verdict = outcome.fault or ("slow" if outcome.seconds > PROMPT else "right")
        detail = " ".join(outcome.detail.split())[:DETAIL_WIDTH]
        call = "" if outcome.call == BUILD else f"{outcome.call}  "
        print(f"{call}# {verdict}{'' if call else ' in ' + BUILD}, {outcome.seconds:.1f} s. {detail}".rstrip())
    sys.stdout.flush()


def tightness(value, bound):
    if bound == math.inf:
        return "Values with no answer from the oracle"
    if value in (0, math.inf) and bound < TIGHTNESS["1e-9"]:
        return "Values checked to be 0 or infinite"
    for name, relative in TIGHTNESS.items():
        if bound <= relative * abs(value):
            return f"Values with an oracle good to {name}"
    return "Values with a rougher oracle"


def summary(reports: list[Report], limit: float) -> tuple[str, bool]:
    """The table, and whether every target is met."""
    calls = [outcome for report in reports for outcome in report.outcomes]
    faults = Counter(outcome.fault for outcome in calls)
    methods = Counter(report.method for report in reports)
    # A law that cannot be built answers none of its calls, and so counts as all of them.
    unbuilt = [report for report in reports if report.outcomes and report.outcomes[0].fault == REFUSAL]
    unmade = sum(len(report.planned) - 1 for report in unbuilt)
    refused = (faults[REFUSAL] + unmade) / max(len(calls) + unmade, 1)
    prompt = sum(outcome.seconds <= PROMPT and outcome.fault != HANG for outcome in calls) / max(len(calls), 1)
    answered = [outcome.question for outcome in calls if outcome.question]
    checked = Counter(tightness(*pair) for asked in answered for pair in zip(asked.values, asked.bounds, strict=True))

    targets = [
        ("Calls with a wrong value", faults[WRONG], "0", not faults[WRONG]),
        ("Foreign exceptions", faults[FOREIGN], "0", not faults[FOREIGN]),
        (f"Hangs (over {limit:g} s of CPU)", faults[HANG], "0", not faults[HANG]),
        ("Refusals", f"{refused:.2%}", f"under {MOST_REFUSED_SHARE:.0%}", refused < MOST_REFUSED_SHARE),
        (
            f"Calls within {PROMPT:g} s of CPU",
            f"{prompt:.2%}",
            f"{LEAST_PROMPT_SHARE:.0%}",
            prompt >= LEAST_PROMPT_SHARE,
        ),
        ("Laws on which the oracle failed", methods["failed"], "0", not methods["failed"]),
    ]
    kinds = [tightness(1, bound) for bound in (*TIGHTNESS.values(), 1)] + [tightness(0, 0), tightness(1, math.inf)]
    rows = [("Laws", len(reports), ""), ("Calls", len(calls), "")]
    rows += [(name, result, target if met else f"{target}: **missed**") for name, result, target, met in targets]
    rows += [(kind, checked[kind], "") for kind in kinds]
    rows.append(("Laws that the oracle had to simulate", methods["simulation"], ""))
    rows.append(
        ("The oracle's CPU time for a law", f"{sum(r.oracle_seconds for r in reports) / len(reports):.2f} s", "")
    )
    lines = [
        "| | Result | Target |",
        "|---|---|---|",
        *(f"| {name} | {result} | {aim} |" for name, result, aim in rows),
    ]
    return "\n".join(lines), all(met for *_, met in targets)


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--laws", type=positive, default=1000, help="how many (default 1000)")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="the first (default a fresh one)")
    parser.add_argument("--only", type=int, nargs="+", metavar="SEED", help="run these seeds and show every call")
    parser.add_argument("--workers", type=positive, default=os.cpu_count(), help="processes (default one a core)")
    parser.add_argument("--limit", type=positive, default=20, help="seconds of CPU that make a hang (default 20)")
    options = parser.parse_args()
    seeds = options.only or list(range(options.seed, options.seed + options.laws))

    print(f"# Seeds {options.only or f'{seeds[0]} to {seeds[-1]}'}. Each recipe runs after:\n{PREAMBLE}", flush=True)
    reports = []
    for report in sweep(seeds, options.workers, options.limit):
        show(report, everything=bool(options.only))
        reports.append(report)
    table, met = summary(reports, options.limit)
    print(f"\n{table}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
