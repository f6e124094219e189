"""A law's functions as named SymPy objects, such as S(t), that evaluate by the law's own numerical route."""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..symbolic.exact import exact
from ..symbolic.symbols import by_name
from ..symbolic.unevaluated import Handle, Named

LETTERS = {
    "pdf": "f",
    "cdf": "F",
    "sf": "S",
    "hazard": "h",
    "cumulative_hazard": "H",
    "mean_residual_life": "m",
    "quantile": "Q",
    "isf": r"S^{-1}",
    "laplace": "L",
    "mgf": "M",
    "cgf": "K",
    "mass": "p",
    "moment": r"\mu'",
    "cumulant": r"\kappa",
}


@lru_cache(maxsize=64)
def _concrete(law: Any, values: tuple[Any, ...]) -> Any:
    return law._replace(dict(zip(by_name(law._symbols), map(exact, values), strict=True)))


class LawHandle(Handle):
    """One function of one law. The values of the law's free symbols follow the argument."""

    def __new__(cls, law: Any, function: str, label: str, shown: int, costly: bool = False) -> "LawHandle":
        self = super().__new__(cls)
        self.law, self.function, self.label, self.shown = law, function, label, shown
        self.costly = costly or law._costly
        return self

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return LawHandle, (self.law, self.function, self.label, self.shown, self.costly)

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.label, self.function, hash(self.law), self.costly

    def _sympystr(self, printer: Any) -> str:
        return self.label

    def in_digits(self, *values: Any) -> Any:
        law = _concrete(self.law, values[self.shown :])
        return law._function_digits(self.function, list(values[: self.shown]))[0]

    def in_floats(self, *values: Any) -> Any:
        if any(np.ndim(v) for v in values[self.shown :]):
            return np.vectorize(self.in_floats)(*values)
        law, x = (
            _concrete(self.law, tuple(map(float, values[self.shown :]))),
            np.asarray(values[0] if self.shown else 0.0),
        )
        with np.errstate(all="ignore"):
            if x.ndim and self.function in ("pdf", "cdf", "sf"):
                return np.exp(law._smooth(self.function, x))
            return law._function_floats(self.function, x.ravel()).reshape(x.shape)

    def landmarks(self, *hidden: Any) -> tuple[list[Any], list[Any]]:
        law = _concrete(self.law, hidden)
        return law._landmarks.tolist(), law._kinks


def named(law: Any, function: str, x: Any = None, mark: object = "", label: str = "", costly: bool = False) -> sp.Expr:
    """A function of a law at x, or a summary such as "mean", shown by its letter with ``mark`` as subscript."""
    label = (label or LETTERS[function]) + (f"_{{{mark}}}" if mark != "" else "")
    shown = [] if x is None else [sp.S(x)]
    return Named(LawHandle(law, function, label, len(shown), costly), *shown, *by_name(law._symbols))
