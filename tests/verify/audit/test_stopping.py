"""What runs out of time, hangs or dies after a verdict does not take the verdict with it."""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import acb

from lmomforge.core.time_limit import within
from lmomforge.verify.audit import judging
from lmomforge.verify.audit.judge import identities, proof
from lmomforge.verify.audit.read import claims
from lmomforge.verify.audit.repair import smallest

WRONG = {"left": "2*y", "formula": "3*y", "for": {"y": "real"}}
RIGHT = WRONG | {"formula": "y + y"}
forks = pytest.mark.skipif(
    multiprocessing.get_start_method() != "fork", reason="The workers must inherit a patch."
)


def spin(*_):
    while True:
        pass


def die(*_):
    os._exit(9)


def fail(*_):
    raise RecursionError


def test_a_limit_holds_in_any_thread_and_inside_another():
    assert within(0.05, spin) is None
    assert within(60, lambda: (within(0.05, spin), 1)) == (None, 1)
    assert within(0.05, lambda: (within(60, spin), 1)) is None
    with ThreadPoolExecutor() as pool:
        assert pool.submit(within, 0.05, spin).result() is None


def test_a_limit_holds_inside_a_call_from_compiled_code():
    assert within(0.05, lambda: acb.integral(spin, 0, 1)) is None
    with pytest.raises(RecursionError):
        within(60, fail)


@forks
@pytest.mark.parametrize("has_timer", [True, False])
@pytest.mark.parametrize("fault", [spin, die, fail])
def test_a_verdict_outlives_its_repair_and_its_proof(claims_file, monkeypatch, fault, has_timer):
    both = claims.load(str(claims_file(WRONG, RIGHT))).claims
    assert [judging.judge(claim).verdict for claim in both] == ["refuted", "proved"]
    monkeypatch.setattr(smallest, "smallest_edit", fault)
    monkeypatch.setattr(proof, "is_proved", fault)
    if not has_timer:
        monkeypatch.delattr(signal, "setitimer", raising=False)
    wrong, right = judging.judge_all(both, time_limit=0.5)
    assert (wrong.verdict, right.verdict) == ("refuted", "agrees")
    assert wrong.counterexample


@forks
def test_a_worker_that_dies_before_its_verdict_costs_one_claim(claims_file, monkeypatch):
    monkeypatch.setattr(identities, "survey", die)
    path = claims_file(WRONG, {"left": "1/4", "printed": "0.25"})
    found = judging.judge_all(claims.load(str(path)).claims)
    assert [finding.verdict for finding in found] == ["undecided", "agrees"]


@pytest.mark.parametrize(
    ("limits", "hang"), [("0.1, None", "sum(range(10**15))"), ("600, 0.1", "time.sleep(600)")]
)
def test_compiled_code_and_waiting_are_ended_too(limits, hang):
    code = "import time, sys; from lmomforge.core.time_limit import *\n"
    code += f"print(*STOPPED, flush=True)\nwith fatal_after({limits}): {hang}"
    ended = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=False
    )
    assert str(ended.returncode) in ended.stdout.split()


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_workers_that_start_afresh(claims_file, method):
    code = f"""
import multiprocessing
multiprocessing.set_start_method({method!r})
from lmomforge.verify.audit import judging
from lmomforge.verify.audit.read import claims
(found,) = judging.judge_all(claims.load({str(claims_file(WRONG))!r}).claims)
assert (found.verdict, found.repair.formula) == ("refuted", "2*y"), found
"""
    subprocess.run([sys.executable, "-c", code], check=True)
