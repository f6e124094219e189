"""The law of the rank-th failure from the chances of each number of failures. No term is ever subtracted."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

from ..functions import CDF, PDF, SF, Function

T = TypeVar("T")


class Arithmetic(NamedTuple, Generic[T]):
    """How to add and multiply: formulas, digits, or logs in either."""

    add: Callable[[T, T], T]
    multiply: Callable[[T, T], T]


def _carried(earlier: dict[int, T], factors: dict[int, T], arithmetic: Arithmetic[T], most: int) -> dict[int, list[T]]:
    """The terms for each number of failures up to ``most``, once a component has added 0 or 1 to it."""
    terms: dict[int, list[T]] = {}
    for step, factor in factors.items():
        for count, value in earlier.items():
            if count + step <= most:
                terms.setdefault(count + step, []).append(arithmetic.multiply(value, factor))
    return terms


def _from_the_first(
    rank: int, function: Function, parts: Sequence[Callable[[Function], T]], arithmetic: Arithmetic[T]
) -> T:
    def states(part: Callable[[Function], T]) -> dict[int, T]:
        return {0: part(SF), 1: part(CDF)} if rank > 1 or function is CDF else {0: part(SF)}

    def summed(terms: dict[int, list[T]]) -> dict[int, T]:
        return {count: reduce(arithmetic.add, terms[count]) for count in sorted(terms)}

    # By the number of failures so far: their chance, and the density of one more just now. The count ``rank`` gathers
    # all later ones too.
    most = rank if function is CDF else rank - 1
    chance, density = states(parts[0]), {0: parts[0](PDF)} if function is PDF else {}
    for part in parts[1:]:
        factors, finished = states(part), chance.pop(rank, None)
        if function is PDF:
            terms = _carried(density, factors, arithmetic, most)
            for count, now in _carried(chance, {0: part(PDF)}, arithmetic, most).items():
                terms.setdefault(count, []).extend(now)
            density = summed(terms)
        terms = _carried(chance, factors, arithmetic, most)
        if finished is not None:
            terms.setdefault(rank, []).insert(0, finished)
        chance = summed(terms)
    if function is SF:
        return reduce(arithmetic.add, chance.values())
    return density[rank - 1] if function is PDF else chance[rank]


def tally(rank: int, function: Function, parts: Sequence[Callable[[Function], T]], arithmetic: Arithmetic[T]) -> T:
    """The pdf, cdf or sf of the rank-th failure. Each of ``parts`` gives those functions of one component."""
    if 2 * rank <= len(parts) + 1:
        return _from_the_first(rank, function, parts, arithmetic)

    def mirrored(part: Callable[[Function], T]) -> Callable[[Function], T]:
        return lambda wanted: part(wanted.opposite)

    # Counting survivors is the same recursion read backwards, and is shorter when few of them are needed.
    return _from_the_first(len(parts) + 1 - rank, function.opposite, list(map(mirrored, parts)), arithmetic)
