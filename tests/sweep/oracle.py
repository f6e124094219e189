"""The calls to make on a law, and what each must return, within a bound on the oracle's own error.

Each law is worked out twice on panels, at a fine grade and a coarse one. The fine value is the answer. Its bound is a
multiple of the gap between the two and of the mass that went missing. A law too intricate for that is simulated.
"""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
from sweep import panels
from sweep.leaves import typed
from sweep.measures import Measure, measure
from sweep.recipes import Recipe, may_never_fail, moment_limit
from sweep.simulation import simulate

CONTRACT = 1e-9  # the relative error that the library may make
SAFETY = 4  # times the gap between the grades
ROUNDING = 1e-12  # relative, of any value from panels
NUDGE = 1 + 1e-14  # the coarse grade is asked at a time this much later, so the gap shows ill-conditioning too
NEGLIGIBLE = 1e-16  # a mass that panels do not resolve
MOST_LOST = 1e-5  # of the total mass; beyond that, the panels have missed something
LEAST_SURVIVAL = 1e-12  # under which a hazard is not asked for
TAIL = 1e-6  # the share of finite lives beyond the first and the last time asked
SLOW_TAIL = 1.1  # a moment whose order is within this factor of diverging has too much beyond the last panel
LIVES = 100_000
SIGMAS = 6  # a simulated value is this many standard errors out about twice in a billion
MOMENT_ORDER = {"mean": 1, "mean_residual_life": 1, "variance": 2}


@dataclass(frozen=True)
class Question:
    """A function of the law at some points. The bound is infinite for a value that the oracle cannot give."""

    function: str
    points: tuple[float, ...] = ()
    as_formula: bool = False
    values: tuple[float, ...] = ()
    bounds: tuple[float, ...] = ()

    def __str__(self) -> str:
        if not self.points:
            return f"float(law.{self.function}())"
        if self.as_formula:
            return f"float(law.{self.function}().subs(t, {self.points[0]}))"
        if self.points == (math.inf,):
            return f"float(law.{self.function}(sp.oo))"
        return f"law.{self.function}({list(self.points) if len(self.points) > 1 else self.points[0]})"

    def answered(self, values: np.ndarray, bounds: np.ndarray) -> "Question":
        bounds = np.where(np.isnan(values) | np.isnan(bounds), math.inf, bounds)
        return replace(self, values=tuple(map(float, values)), bounds=tuple(map(float, bounds)))

    def wrong(self, results: np.ndarray) -> list[str]:
        """A line for each result that cannot be right."""
        return [
            f"gave {result!r}, not {value!r} within {bound:.1e}"
            for result, value, bound in zip(np.ravel(results).tolist(), self.values, self.bounds, strict=True)
            if not agrees(result, value, bound)
        ]


def agrees(result, value, bound):
    if bound == math.inf:
        return not math.isnan(result)
    if value == math.inf:
        return result == value
    return abs(result - value) <= CONTRACT * abs(value) + bound


def examine(recipe: Recipe, seed: int) -> tuple[str, list[Question]]:
    """The method that served, and the questions with their answers."""
    with np.errstate(all="ignore"):
        try:
            fine, coarse = measure(recipe, panels.fine()), measure(recipe, panels.coarse())
            if not fine.lost() < MOST_LOST or has_blind_spot(fine, coarse):
                raise panels.Unresolved("mass is missing")
            return "panels", [by_panels(question, recipe, fine, coarse) for question in questions(fine, seed)]
        except panels.Unresolved:
            sample = Sample(recipe, seed)
            return "simulation", [by_simulation(question, recipe, sample) for question in questions(sample, seed)]


def has_blind_spot(fine, coarse):
    """Whether both grades lose the same mass: a peak that neither saw, and that their gap would not show."""
    return fine.lost() > ROUNDING and math.isclose(fine.lost(), coarse.lost(), rel_tol=0.1)


def questions(law: "Measure | Sample", seed: int) -> list[Question]:
    rng = random.Random(seed)
    shares = [TAIL, rng.uniform(0.01, 0.3), rng.uniform(0.3, 0.7), rng.uniform(0.7, 0.99), 1 - TAIL]
    times = [off_the_marks(law, law.quantile(share * (1 - law.never))) for share in shares]
    times = tuple(sorted({time for time in times if 0 < time < math.inf})) or (1,)
    alive = tuple(time for time in times if law.sf(np.array([float(time)]))[0] > LEAST_SURVIVAL)
    # The odd digits keep a level off the steps of a discrete law, where its quantile hangs on rounding.
    levels = (0.00137, round(rng.randrange(20, 80) / 100 + 0.00137, 5), 0.99863)
    heaviest = sorted(law.times, key=law.atoms.get, reverse=True)[:3]
    atoms = tuple(typed(time) for time in heaviest if typed(time, 9) == time)  # those that can be typed exactly

    asked = [Question(function, times) for function in ("sf", "cdf", "pdf")]
    asked += [Question("quantile", levels), Question("mean"), Question("variance"), Question("mass", (math.inf,))]
    asked.append(Question(rng.choice(["sf", "cdf", "pdf"]), (times[len(times) // 2],), as_formula=True))
    if alive:
        asked += [Question("hazard", alive), Question("mean_residual_life", (rng.choice(alive),))]
    if atoms:
        asked.append(Question("mass", atoms))
    rng.shuffle(asked)  # so that each function is sometimes the first call, made from cold
    return asked


def off_the_marks(law, time):
    """A short decimal near the time, but not on a jump, where a density has two values."""
    if not 0 < time < math.inf:
        return time
    time = typed(time, 6)
    while np.isclose(law.features(), time, rtol=1e-7, atol=0).any():
        time = typed(time * 0.9963, 6)
    return time


def diverges(question, recipe):
    return MOMENT_ORDER.get(question.function, -1) >= moment_limit(recipe)


def evaluate(law: Measure, function: str, points: np.ndarray) -> np.ndarray:
    match function:
        case "hazard":
            return law.pdf(points) / law.sf(points)
        case "quantile":
            return np.array([law.quantile(p) for p in points])
        case "mass":
            return np.array([float(law.atoms[typed(time)]) for time in points])
        case "mean":
            return np.array([law.expect(lambda t: t)])
        case "variance":
            mean = law.expect(lambda t: t)
            return np.array([law.expect(lambda t: (t - mean) ** 2)])
        case "mean_residual_life":
            return law.expect(lambda t: t - points[0], points[0]) / law.sf(points)
    return getattr(law, function)(points)


def by_panels(question: Question, recipe: Recipe, fine: Measure, coarse: Measure) -> Question:
    if diverges(question, recipe):
        return question.answered(np.array([math.inf]), np.zeros(1))
    function, points = question.function, np.array(question.points, float)
    values, rough = evaluate(fine, function, points), evaluate(coarse, function, points * NUDGE)
    bounds = SAFETY * np.abs(values - rough) + (ROUNDING + SAFETY * fine.lost()) * np.abs(values)
    match function:
        case "sf" | "cdf" | "mass":
            bounds += NEGLIGIBLE
        case "pdf":
            bounds += NEGLIGIBLE / points
        case "hazard":
            bounds += NEGLIGIBLE / points / fine.sf(points)
        case "quantile":
            bounds[np.isinf(values) & np.isinf(rough)] = 0
        case _ if moment_limit(recipe) < SLOW_TAIL * MOMENT_ORDER[function]:
            bounds += math.inf
        case "mean_residual_life":
            bounds += fine.grade.floor * points / fine.sf(points)
        case "variance":
            bounds += (ROUNDING * evaluate(fine, "mean", points)) ** 2
    return question.answered(values, bounds)


class Sample:
    """Simulated lives, in order."""

    def __init__(self, recipe: Recipe, seed: int, size: int = LIVES):
        self.lives = np.sort(simulate(recipe, size, np.random.default_rng(seed)))
        self.never = np.isinf(self.lives).mean()
        self.times = np.empty(0)  # no atom is known exactly
        self.atoms: dict[float, float] = {}

    def features(self) -> np.ndarray:
        return np.unique(self.lives[1:][np.isclose(self.lives[1:], self.lives[:-1], rtol=1e-13, atol=0)])

    def sf(self, t: np.ndarray) -> np.ndarray:
        return 1 - np.searchsorted(self.lives, t, side="right") / len(self.lives)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return self.lives[np.clip(np.int64(p * len(self.lives)), 0, len(self.lives) - 1)]

    def margin(self, p: np.ndarray) -> np.ndarray:
        """For a proportion. The second term covers one so small that few lives show it."""
        return SIGMAS * np.sqrt(p * (1 - p) / len(self.lives)) + SIGMAS**2 / len(self.lives)


def by_simulation(question: Question, recipe: Recipe, sample: Sample) -> Question:
    if diverges(question, recipe):
        return question.answered(np.array([math.inf]), np.zeros(1))
    function, points, lives = question.function, np.array(question.points, float), sample.lives
    match function:
        case "sf" | "cdf":
            values = sample.sf(points) if function == "sf" else 1 - sample.sf(points)
            return question.answered(values, sample.margin(values))
        case "mass" if question.points == (math.inf,) and not may_never_fail(recipe):
            return question.answered(np.zeros(1), np.zeros(1))
        case "mass":
            values = np.array([np.isclose(lives, time, rtol=1e-12, atol=0).mean() for time in points])
            return question.answered(values, sample.margin(values))
        case "quantile":
            values, margin = sample.quantile(points), sample.margin(points)
            bounds = np.maximum(sample.quantile(points + margin) - values, values - sample.quantile(points - margin))
            return question.answered(values, np.where(margin < np.minimum(points, 1 - points), bounds, math.inf))
        case "mean" if moment_limit(recipe) > 4:  # with fewer moments, the standard error is itself unreliable
            return question.answered(np.array([lives.mean()]), np.array([SIGMAS * lives.std() / len(lives) ** 0.5]))
    unknown = np.full(max(len(points), 1), math.nan)
    return question.answered(unknown, unknown)
