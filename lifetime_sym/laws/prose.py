"""Naming a law in a sentence, from the same description that gives its repr."""

import re
from collections.abc import Iterable

import sympy as sp

from ..symbolic.sentences import literal, math, series_of
from .display import Text

# A law whose name is longer than this, as plain text, is called "this law".
_LONGEST = 420
_PEOPLE = "Weibull Pareto Gompertz Makeham Rayleigh Maxwell Burr Birnbaum Saunders Gaussian F XII GETS"
_SPELLINGS = {
    "Frechet": "Fréchet",
    "GompertzMakeham": "Gompertz-Makeham",
    "BirnbaumSaunders": "Birnbaum-Saunders",
    "ChiSquared": "chi-squared",
    "HalfNormal": "half-normal",
    "LogGamma": "log-gamma",
    "Loglogistic": "log-logistic",
}
# Keywords that are only a letter's name, and those that are short for something.
_LETTERS = {"mu": "mu", "sigma": "sigma", "lam": "lambda", "kappa": "kappa", "gamma": "gamma"} | {x: x for x in "abpqr"}
_KEYWORDS = {"df": "degrees of freedom", "low": "lower end", "high": "upper end"}
# ``all`` is the parts in a list, and ``rest`` those after the first.
_PHRASES = {
    "from_hazard": "the law with hazard {0}",
    "from_survival": "the law with survival function {0}",
    "from_density": "the law with density {0}",
    "from_mean_residual_life": "the law with mean residual life {0}",
    "series": "a series system of {all}",
    "parallel": "a parallel system of {all}",
    "k_out_of_n": "a system that needs {0} of {rest}",
    "order_statistic": "failure {1} among {2} units that follow {0}",
    "mixture": "a mixture of {all}",
    "compound": "{0}, where {1} follows {2}",
    "truncated": "{0}, given a life between {1} and {2}",
    "finite_part": "the units that fail under {0}",
    "power": "the power {1} of a time that follows {0}",
    "log": "the log of a time that follows {0}",
    "exp": "the exponential of a variable that follows {0}",
    "Discrete": "the discrete law on {0} with probabilities {1}",
    "Fixed": "the fixed time {0}",
    "first_passage": "the first passage from {0} to {1}",
    "WarningFailure": "the warning model for {0}",
}


def _family(name: str) -> str:
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
    return _SPELLINGS.get(name) or " ".join(word if word in _PEOPLE.split() else word.lower() for word in words)


class Prose(Text):
    """Renders a description as a phrase, with its formulas typeset."""

    times = " times "

    def number(self, expr: sp.Basic) -> str:
        return math(expr)

    def label(self, value: object) -> str:
        return literal(value)

    def join(self, separator: str, parts: Iterable[object]) -> str:
        if separator == " + ":
            return f"the sum of independent times from {series_of(self._shortened(parts))}"
        return super().join(separator, parts)

    def _shortened(self, parts: Iterable[object]) -> list[str]:
        return super().join("\0", parts).split("\0")

    def _setting(self, word: str, value: object) -> str:
        if word == "scale" and isinstance(value, sp.Pow) and value.exp == -1:
            word, value = "rate", value.base
        if word in _LETTERS and isinstance(value, sp.Expr):
            letter = sp.Symbol(_LETTERS[word])
            return self(value) if str(value) == letter.name else f"{math(letter)} = {self(value)}"
        return f"{_KEYWORDS.get(word, word.replace('_', ' '))} {self(value)}"

    def call(self, name: str, *parts: object, **keywords: object) -> str:
        if name == "order_statistic" and parts[1] in (1, parts[2]):
            kind = "series" if parts[1] == 1 else "parallel"
            return f"a {kind} system of {parts[2]} units that each follow {self(parts[0])}"
        if name == "mixture":
            parts = tuple(f"{self(pair[1])} (weight {self(pair[0])})" for pair in parts if isinstance(pair, tuple))
        texts = [part if isinstance(part, str) and name == "mixture" else self(part) for part in parts]
        settings = [self._setting(word, value) for word, value in keywords.items()]
        if name in _PHRASES:
            listed = {"all": texts, "rest": texts[1:]}
            phrase = _PHRASES[name].format(*texts, **{key: series_of(own or [""]) for key, own in listed.items()})
            return f"{phrase}, with {series_of(settings)}" if settings else phrase
        if keywords and all(word in _LETTERS and str(value) == _LETTERS[word] for word, value in keywords.items()):
            settings[0] = f"parameter{'s' * (len(settings) > 1)} {settings[0]}"
        details = f" with {series_of(texts + settings)}" if texts or settings else ""
        return f"the {_family(name)} law{details}"


def in_words(model: object) -> str:
    """A phrase for a law or another model, such as "the Weibull law with shape 2 and scale 10"."""
    phrase = Prose()(model)
    return phrase if len(phrase) <= 2 * _LONGEST else "this law"
