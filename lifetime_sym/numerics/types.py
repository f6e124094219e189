"""The kinds of number that the package computes with."""

from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# Doubles: one or many.
Values: TypeAlias = Array | float
# Numbers at the working precision.
Real: TypeAlias = mpmath.mpf
Complex: TypeAlias = mpmath.mpc
# An exact point of the line. Only the two infinities are floats.
Point: TypeAlias = Fraction | float
# What ``rng=`` takes.
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
