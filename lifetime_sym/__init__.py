from .errors import *
from .laws.families import *
from .laws.base import Law
from .laws.compounding import compound
from .laws.defined import from_density, from_hazard, from_survival, polynomial_hazard
from .laws.discrete import Discrete, Fixed
from .laws.interop import from_scipy, from_sympy
from .laws.mixtures import mixture
from .laws.sums.total import spares_needed, standby
from .laws.systems import k_out_of_n, order_statistic, parallel, series
from .symbolic.checking import check
from .symbolic.derivation import Derivation, Step
from .symbolic.symbols import s, t
from .transforms.inversion import invert
