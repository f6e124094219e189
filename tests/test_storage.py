"""What users store opens whole. ``stored/format_1.pickle`` was written by release 1.0.0, and must never change."""

import pickle
from pathlib import Path

import pytest
from catalogue import CONSTRUCTIONS, FAMILIES, W, repairable_pair

import lifetime_sym as ls
from lifetime_sym import storage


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
    stored = (Path(__file__).parent / "stored/format_1.pickle").read_bytes()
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


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(storage, "FORMAT", 99)
        stored = pickle.dumps(ls.Gamma())
    with pytest.raises(ls.LifetimeError, match="newer"):
        pickle.loads(stored)
