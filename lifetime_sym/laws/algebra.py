"""The one table of what can be done to a law: each operation in general, and its closed forms."""

import sympy as sp

from ..symbolic.exact import power
from .base import Law
from .constructions.affine import Affine, scaled, shifted
from .constructions.discrete import Discrete, given_one_of, mapped
from .constructions.finite import finite_part
from .constructions.mixtures import Mixture
from .constructions.monotone import Monotone
from .constructions.powers import Exp, Log, Power
from .constructions.truncation import Truncated
from .families import relations
from .families.gets import GETS, Warped
from .interop import to_scipy
from .operations import TABLE as TABLE
from .operations import Entry, Operation
from .sums.inverted import InvertedSum
from .sums.total import total

# A closed form is given the law if its key is a class of laws, and the definition if it is a class of definitions.
TABLE[Operation.ADD] = Entry(total)
TABLE[Operation.SHIFT] = Entry(
    shifted,
    {
        Discrete: lambda law, d: mapped(law, lambda x: x + d),
        Affine: lambda old, d: Affine.build(old.base, old.factor, old.shift + d),
        Warped: lambda old, d: GETS(old.base, old.location + d, old.sigma, old.scale),
        **relations.SHIFTS,
    },
)
TABLE[Operation.SCALE] = Entry(
    scaled,
    {
        Discrete: lambda law, c: mapped(law, lambda x: c * x),
        Affine: lambda old, c: Affine.build(old.base, old.factor * c, old.shift * c),
        Warped: lambda old, c: GETS(old.base, old.location * c, old.sigma, old.scale * c),
        Mixture: lambda old, c: old.each(lambda law: law * c),
        InvertedSum: lambda old, c: total([law * c for law in old.terms], old.requested),
        **relations.MULTIPLES,
    },
)
TABLE[Operation.POWER] = Entry(
    Power.build,
    {
        Discrete: lambda law, p: mapped(law, lambda x: power(x, p)),
        Power: lambda old, p: Power.build(old.base, old.exponent * p),
        Mixture: lambda old, p: old.each(lambda law: law**p),
        **relations.POWERS,
    },
)
TABLE[Operation.LOG] = Entry(
    Log.build,
    {
        Discrete: lambda law: mapped(law, sp.log),
        Exp: lambda old: old.base,
        Mixture: lambda old: old.each(Law.log),
        **relations.LOGS,
    },
)
TABLE[Operation.EXP] = Entry(
    Exp.build,
    {
        Discrete: lambda law: mapped(law, sp.exp),
        Log: lambda old: old.base,
        Mixture: lambda old: old.each(Law.exp),
        **relations.EXPONENTIALS,
    },
)
TABLE[Operation.TRUNCATE] = Entry(Truncated.build)
TABLE[Operation.FINITE_PART] = Entry(
    finite_part,
    {
        Discrete: lambda law: given_one_of(law.core.shape.atoms.table),
        Mixture: Mixture.finite_part,
        Monotone: lambda old: old.build(finite_part(old.base), *old.parts[1:]),
    },
)
TABLE[Operation.TO_SCIPY] = Entry(to_scipy)
