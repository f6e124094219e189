"""The library's side: build a recipe's law from its printed source, and make each call under a limit on CPU time."""

import signal
import time
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sweep.oracle import Question
from sweep.recipes import PREAMBLE, Recipe

import lifetime_sym as ls

WRONG, FOREIGN, HANG, REFUSAL = "wrong value", "foreign exception", "hang", "refusal"
BUILD = "building the law"


@dataclass(frozen=True)
class Outcome:
    call: str
    seconds: float
    fault: str | None = None
    detail: str = ""
    question: Question | None = None  # if values came back to be compared


class OutOfTime(BaseException):
    """Not an Exception, so that no fallback in the library catches it."""


def interrupt(*_):
    raise OutOfTime


def attempt(call: str, source: str, names: dict, limit: float) -> tuple[Outcome, object]:
    """How an expression fared, and its value."""
    value, fault, detail = None, None, ""
    previous = signal.signal(signal.SIGPROF, interrupt)
    start = time.process_time()
    try:
        try:
            signal.setitimer(signal.ITIMER_PROF, limit, 1)  # again each second, should the first be swallowed
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ls.LifetimeWarning)
                value = eval(source, names)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except OutOfTime as error:
        fault, detail = HANG, f"stopped in {place(error)}"
    except ls.LifetimeError as error:
        fault, detail = REFUSAL, f"{type(error).__name__}: {error}"
    except Exception as error:
        fault, detail = FOREIGN, f"{type(error).__name__} in {place(error)}: {error}"
    seconds = time.process_time() - start
    signal.signal(signal.SIGPROF, previous)
    return Outcome(call, seconds, fault, detail), value


def place(error):
    """The last line of the library that was running."""
    root = Path(ls.__file__).parent
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if root in Path(frame.filename).parents]
    return f"{Path(frames[-1].filename).relative_to(root)}:{frames[-1].lineno}" if frames else "the call itself"


def judged(outcome, question, value):
    results = np.asarray(value)
    if results.dtype.kind != "f" or results.size != len(question.values):
        return Outcome(outcome.call, outcome.seconds, WRONG, f"gave {value!r}")
    complaints = question.wrong(results)
    return Outcome(outcome.call, outcome.seconds, WRONG if complaints else None, "; ".join(complaints), question)


def outcomes(recipe: Recipe, questions: list[Question], limit: float) -> Iterator[Outcome]:
    """Building the law, then each question."""
    names: dict = {}
    exec(PREAMBLE, names)
    built, names["law"] = attempt(BUILD, str(recipe), names, limit)
    yield built
    if built.fault:
        return
    for question in questions:
        outcome, value = attempt(str(question), str(question), names, limit)
        yield outcome if outcome.fault else judged(outcome, question, value)
        if outcome.fault == HANG:  # the interruption may have left the law's caches half filled
            names["law"] = eval(str(recipe), names)
