import multiprocessing
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest

import lmomforge as lf
from lmomforge import exact
from lmomforge.core import lock
from lmomforge.core.quantities import lmoment_summary


def mean(family, parameters, trim, order):
    return [1 / (1 + parameters["k"])]


def settings():
    return flint.ctx.prec, flint.ctx.cap, mpmath.mp.prec


def test_threads_give_the_serial_values():
    calls = [
        lambda: lf.reference("gev", k="0.1", digits=200),
        lambda: lf.reference("dagum", p=2, a=1, trim=(0, 1), digits=5),
        lambda: exact.in_doubles("burr12", {"c": 2.0, "k": 3.0}, lmoment_summary(6), (0, 0)),
        lambda: lf.check(mean, "gpd", points="ordinary", trims=[0], order=1).marks,
    ]
    before, serial = settings(), [call() for call in calls]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda call: call(), calls * 8))
    finally:
        sys.setswitchinterval(interval)
    assert found == serial * 8
    assert settings() == before


def test_a_graded_function_may_wait_for_a_thread_that_wants_references():
    def ours(family, parameters, trim, order):
        asked = pool.submit(lf.reference, family, trim=trim, order=order, **parameters)
        return list(map(float, asked.result(timeout=300).values()))

    with ThreadPoolExecutor(1) as pool:
        report = lf.check(ours, "gpd", points="ordinary", trims=[0], order=2)
    assert report.rows
    assert not report.failed


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_another_threads_call_can_work():
    holding = threading.Event()

    def hold():
        with lock.PRECISION:
            holding.set()
            threading.Event().wait(0.2)

    threading.Thread(target=hold).start()
    holding.wait()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        asked = pool.apply_async(lf.reference, ["uniform"], {"order": 1, "digits": 1})
        assert asked.get(timeout=300) == {"lambda1": "0.5"}
