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
from .approximations.catalogue import approximate, compare
from .data import datasets
from .data.samples import LifeData
from .data.reading import read_data
from .data.empirical import Empirical
from .inference import stacy
from .inference.fitting import fit
from .inference.hypotheses import compare_exponentials, lr_test, mean_ratio
from .inference.likelihood import Likelihood
from .inference.nonparametric import kaplan_meier, nelson_aalen
from .flowgraphs.graph import Flowgraph
from .warning_times.model import WarningFailure
from .warning_times.samples import WarningData
