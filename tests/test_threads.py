"""Threads get the digits that they ask for, whatever the others do, and an interrupted task stops its executor."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import mpmath
import pytest
import sympy as sp
from catalogue import G

import lifetime_sym as ls
from lifetime_sym.data.replication import replicate


def sympy_gamma(k):
    sp.gamma(sp.Rational(k, 7)).evalf(12)
    sp.uppergamma(sp.Rational(k, 11), sp.Rational(1, 3)).evalf(8)


def a_weibull_mean(k):
    float(ls.Weibull(shape=1 + sp.Rational(k, 997), scale=2).mean())


def low_precision_mpmath(k):
    with mpmath.workdps(5):
        mpmath.gamma(mpmath.mpf(k) / 7)


@contextmanager
def meanwhile(*jobs):
    stop, interval = threading.Event(), sys.getswitchinterval()

    def repeat(job):
        for k in count(1):
            job(k % 500 + 1)
            if stop.is_set():
                return

    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(len(jobs)) as pool:
        running = [pool.submit(repeat, job) for job in jobs]
        try:
            yield
        finally:
            stop.set()
            sys.setswitchinterval(interval)
    assert all(job.exception() is None for job in running)


@pytest.mark.parametrize("others", [(sympy_gamma, sympy_gamma, a_weibull_mean), (low_precision_mpmath,)])
def test_digits_are_right_while_other_threads_change_the_precision(others):
    shapes = [k + 0.5 for k in range(1, 13)]
    laws = [G(shape, 1) for shape in shapes]
    with meanwhile(*others), ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda law: law.quantile(0.3, dps=50), laws))
    assert mpmath.mp.prec == 53
    with mpmath.workdps(60):
        for shape, x in zip(shapes, found, strict=True):
            assert abs(mpmath.gammainc(shape, 0, x, regularized=True) - mpmath.mpf("0.3")) < 1e-49


def test_results_are_numbers_of_the_usual_context():
    value = G(2, 3).laplace(1 + 2j, dps=30)
    with mpmath.workdps(40):
        assert isinstance(value, mpmath.mpc)
        assert abs(value - 1 / mpmath.mpc(4, 6) ** 2) < 1e-31
    assert G(2, 3).laplace(1 + 2j) == pytest.approx(1 / (4 + 6j) ** 2)
    assert isinstance(ls.check(ls.t, 2 * ls.t).values[0], mpmath.mpf)


def test_ctrl_c_cancels_the_batches_that_wait():
    runs, released = [], threading.Event()

    def task(rng):
        runs.append(1)
        if len(runs) == 1:
            raise KeyboardInterrupt
        released.wait(60)

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            replicate(task, 50, 1, pool, False, "")
        released.set()
    assert len(runs) <= 2
