"""What users store opens whole, in a new process. The files in ``stored`` were written by release 1.0.0."""

import copy
import importlib
import lzma
import multiprocessing
import pickle
import pkgutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from catalogue import CONSTRUCTIONS, FAMILIES, W, repairable_pair
from designs import DESIGNS
from stored.results import CAGES, RESULTS, STAYS

import lifetime_sym as ls
from lifetime_sym import storage
from lifetime_sym.laws.construction import Construction
from lifetime_sym.laws.family import Family
from lifetime_sym.laws.parameters import Parameter, positive
from lifetime_sym.laws.recipe import Model
from lifetime_sym.symbolic.derivation import Derivation

FOLDER = Path(__file__).parent / "stored"
RELEASED = pickle.loads(lzma.decompress((FOLDER / "results_1.pickle.xz").read_bytes()))
# The release's smoothing and bootstrap were biased, so these open with today's numbers. The resamples are drawn anew.
CORRECTED = {"smoothed passage": 1e-6, "bootstrap of transitions": 1e-6, "bootstrap": 0.15}
# Results that release 1.0.0 could not pickle, or did not have.
NEWER = {
    "groups": (lambda: ls.kaplan_meier(CAGES, by="cage"), lambda groups: groups.sf(100).tolist()),
    "turnbull": (lambda: ls.turnbull(CAGES.rounded(10)), lambda estimate: estimate.table["mass"].tolist()),
    "aalen-johansen": (
        lambda: ls.aalen_johansen(STAYS[STAYS["from"] == 1]),
        lambda estimate: estimate.standard_errors(1, 5).tolist(),
    ),
    "panel graph": (
        lambda: DESIGNS["panel: 60 units, 6 visits"]().estimate(1),
        lambda graph: graph.bootstrap(1, 3, 50, rng=1, progress=False).band([4]).iloc[0].tolist(),
    ),
    "estimator": (lambda: ls.stacy.estimators()["a3"], lambda found: [found([1, 2, 6], shape=1, power=1)]),
    "estimator from warnings": (
        lambda: ls.WarningFailure.scale_estimators()["a4"],
        lambda found: [found([1, 2, 6], shape=1, power=1, p=1, q=2)],
    ),
}


def nearly(values, rel=1e-6):
    return [pytest.approx(x, rel=rel) if isinstance(x, float) else x for x in values]


def in_a_new_process(pickles):
    """Open each pickle in an interpreter that has opened no other, and send back what is read from it."""
    done = subprocess.run([sys.executable, FOLDER / "opener.py"], input=pickle.dumps(pickles), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


@pytest.mark.filterwarnings("ignore::lifetime_sym.LifetimeWarning")
@pytest.mark.parametrize("moment", ["before use", "after use"])
def test_every_kind_of_result_from_the_release_opens_in_a_new_process(moment):
    column = moment == "after use"
    found = in_a_new_process({name: row[column] for name, row in RELEASED.items() if row[column] is not None})
    assert len(found) > 55
    for name, values in found.items():
        make, read = RESULTS[name]
        if name == "mason":
            # Its steps are made when they are asked for, in today's words.
            assert values[:3] + values[-2:] == RELEASED[name][2][:3] + RELEASED[name][2][-2:]
            continue
        assert values == (nearly(read(make()), CORRECTED[name]) if name in CORRECTED else nearly(RELEASED[name][2])), (
            name
        )


@pytest.mark.filterwarnings("ignore::lifetime_sym.LifetimeWarning")
def test_every_kind_of_result_from_today_opens_in_a_new_process_after_use():
    made = {name: make() for name, (make, _) in RESULTS.items()}
    seen = {name: RESULTS[name][1](thing) for name, thing in made.items()}
    for name, values in in_a_new_process({name: pickle.dumps(thing) for name, thing in made.items()}).items():
        assert values == nearly(seen[name]), name


@pytest.mark.parametrize("name", NEWER)
def test_newer_results_pickle(name):
    make, read = NEWER[name]
    thing = make()
    seen = read(thing)
    assert read(pickle.loads(pickle.dumps(thing))) == nearly(seen)


def test_the_catalogue_from_the_release_opens_with_nothing_imported():
    code = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb'))))"
    assert int(subprocess.check_output([sys.executable, "-c", code, FOLDER / "format_1.pickle"])) > 80


def things():
    data = ls.datasets.rats_censored()
    grouped = ls.LifeData(data.times, data.events, covariates={"cage": ["a", "b"] * 10})
    warned = ls.WarningFailure(failure=W(2, 10), p=2, q=3)
    return {
        **{name: make() for name, make in (FAMILIES | CONSTRUCTIONS).items()},
        "symbolic": ls.Gamma() + ls.Weibull(),
        "empirical": ls.Empirical(data),
        "data": grouped,
        "graph": repairable_pair(),
        "passage": repairable_pair().first_passage(1, 3),
        "warning": warned,
        "lead": warned.lead,
        "fits": [
            ls.fit(ls.Gamma(), data),
            ls.fit(ls.Weibull(), grouped, regression="aft"),
            ls.fit(ls.WarningFailure(failure=ls.Weibull()), ls.WarningData([1, 2, 3, 1], [4, 3, 9, 6])),
        ],
    }


@pytest.mark.parametrize("source", ["format 1", "today"])
def test_stored_objects_open_whole(source):
    fresh = things()
    stored = (FOLDER / "format_1.pickle").read_bytes()
    opened = pickle.loads(stored if source == "format 1" else pickle.dumps(fresh))
    for old, new in zip(opened.pop("fits"), fresh["fits"], strict=True):
        assert old.params == pytest.approx(new.params)
        assert old.se == pytest.approx(new.se)
        assert old.interval("shape") == pytest.approx(new.interval("shape"))
    for name, old in opened.items():
        # The bound variable of an integral is a new symbol each time, so such a law is compared by a value.
        assert old == fresh[name] or (
            repr(old) == repr(fresh[name]) and old.sf(1.0) == pytest.approx(fresh[name].sf(1.0))
        )


@pytest.mark.parametrize(
    "path",
    [
        "inference.hypotheses.lr_test",
        "inference.hypotheses.mean_ratio",
        "laws.discrete.Discrete",
        "laws.mixtures.mixture",
        "laws.systems.order_statistic",
        "laws.defined.from_hazard",
    ],
)
def test_a_public_function_that_the_release_stored_by_its_path_opens(path):
    module, _, name = path.rpartition(".")
    assert pickle.loads(f"clifetime_sym.{module}\n{name}\n.".encode()) is getattr(ls, name)


def test_a_region_that_was_stored_with_its_whole_fit_opens():
    fit = ls.fit(ls.Gamma(), ls.datasets.rats())
    region = storage.restore(1, "Region", (fit, [0, 1], 0.95, "lr"))
    assert region.contains(fit.params) and not region.contains(shape=5, scale=10)


def test_a_derivation_that_was_stored_with_its_likelihood_as_an_argument_verifies():
    likelihood = ls.Likelihood(ls.Exponential())
    points = partial(pickle.loads(b"clifetime_sym.inference.derive\n_point_for\n."), likelihood)
    assert Derivation("The score", list(likelihood.derive("score")), points).verify(points=1)


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(storage, "FORMAT", 99)
        stored = pickle.dumps(ls.Gamma())
    with pytest.raises(ls.LifetimeError, match="newer"):
        pickle.loads(stored)


def test_the_table_of_kinds_has_every_law_that_can_be_made():
    for module in pkgutil.walk_packages(ls.__path__, "lifetime_sym."):
        importlib.import_module(module.name)

    def leaves(cls):
        children = [child for child in cls.__subclasses__() if child.__module__.startswith("lifetime_sym")]
        return {cls.__name__} if not children else set().union(*map(leaves, children))

    # These definitions belong to a class of law, and are stored by its name.
    held = {"Warped", "SmallSampleWalk", "LargeSampleWalk"}
    assert (leaves(Model) | leaves(Construction)) - held <= set(storage.KINDS)
    assert all(hasattr(getattr(sys.modules[home], kind), "_build") for kind, home in storage.KINDS.items())


def family(name, power):
    """A family as a notebook cell defines it."""
    rate = Parameter("theta", positive, (0.3, 3))
    return type(name, (Family,), {"rate": rate, "_sf": lambda self, t: sp.exp(-self.rate * t**power)})


@pytest.mark.parametrize("name", ["Homework", "Weibull"])
@pytest.mark.parametrize("again", [copy.copy, copy.deepcopy, lambda law: pickle.loads(pickle.dumps(law))])
def test_a_family_that_is_defined_again_is_stored_with_its_new_formula(name, again):
    family(name, 1)(rate=1).derive("pdf").verify()
    law = family(name, 2)(rate=1)
    assert again(law).sf(2.0) == pytest.approx(np.exp(-4))
    assert law.derive("pdf").verify()
    assert type(again(W(2, 1))) is ls.Weibull


def test_a_law_of_a_replaced_definition_is_copied_as_it_is_and_stored_with_a_warning():
    old = family("Replaced", 1)(rate=1)
    family("Replaced", 2)
    assert copy.deepcopy(old).sf(2.0) == pytest.approx(np.exp(-2))
    with pytest.warns(ls.LifetimeWarning, match="defined again"):
        pickle.dumps(old)


def test_bootstraps_run_on_a_spawned_pool_and_name_a_family_that_it_lacks():
    times, options = [2, 3, 5, 8, 9, 4, 6], {"method": "bootstrap", "replicates": 20, "rng": 1, "progress": False}
    fit = ls.fit(ls.Exponential().truncated(lower=1), times)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(ls.LifetimeError, match="needs a class Unseen"):
            ls.fit(family("Unseen", 1)(), times).interval("rate", executor=pool, **options)
        assert fit.interval("scale", executor=pool, **options) == pytest.approx(fit.interval("scale", **options))
