"""The result depends on the seed alone."""

import gc
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import lmomforge as lf

GPD = lf.distribution("gpd", k=0.2)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_any_number_of_workers_and_any_executor(spec):
    wanted = ["tau3", "pearson", lambda x, rng: {"resampled": rng.choice(x[:, 0], 5).mean()}]
    alone = lf.study(path := spec(), wanted, executor=1)
    assert lf.study(path, wanted, executor=2).render("json") == alone.render("json")
    with ThreadPoolExecutor(3) as threads:
        assert lf.study(path, wanted, executor=threads).rows == alone.rows
    assert lf.study(path, wanted, seed=4, executor=1).rows != alone.rows
    assert len(set(alone.estimates[0])) == 600
    part = lf.study(path, "tau3", sizes=30, replications=300)
    assert np.array_equal(part.estimates[0], alone.estimates[4][:300])


def test_a_study_resumes_after_an_error_and_a_torn_record(tmp_path):
    calls, limit, file = [], [800], tmp_path / "saved"

    def largest(x):
        calls.append(1)
        if len(calls) == limit[0]:
            raise ZeroDivisionError
        return x.max()

    options = {"sizes": 5, "replications": 1000, "executor": 1}
    with pytest.raises(ZeroDivisionError):
        lf.study(GPD, largest, checkpoint=file, **options)
    file.write_bytes(file.read_bytes()[:-100])
    limit[0], calls[:] = 0, []
    resumed = lf.study(GPD, largest, checkpoint=file, **options)
    assert len(calls) == 1 + 250 + 500  # the names, a block as a check, and the two that were left
    assert resumed.rows == lf.study(GPD, largest, **options).rows
    calls.clear()
    assert resumed.rows == lf.study(GPD, largest, checkpoint=file, **options).rows
    assert len(calls) == 1 + 250


def test_a_checkpoint_serves_only_its_own_study(tmp_path):
    def study(level=0.5, **options):
        options = {"checkpoint": tmp_path / "saved", "replications": 20, "executor": 1} | options
        return lf.study(GPD, lambda x: np.quantile(x, level), sizes=5, **options)

    study()
    kept = (tmp_path / "saved").read_bytes()
    with pytest.raises(lf.Error, match="another study"):
        study(seed=1)
    with pytest.raises(lf.Error, match="other values"):
        study(level=0.6)
    assert (tmp_path / "saved").read_bytes() == kept
    (thesis := tmp_path / "thesis").write_text("mine")
    with pytest.raises(lf.Error, match="not a checkpoint"):
        study(checkpoint=thesis)
    assert thesis.read_text() == "mine"


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_command_resumes(run, spec, how):
    words = ["study", str(spec()), "--size", "300", "--replications", "20000", "--json"]
    command = [sys.executable, "-m", "lmomforge", *words, "--workers", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_until(lambda: any(p.stat().st_size > 50_000 for p in Path().glob("[!.]*.checkpoint")))
        process.send_signal(how)
        # The workers hold these pipes too, so this returns only when they have gone.
        printed, said = process.communicate(timeout=60)
    assert not printed
    assert b"Traceback" not in said
    run(*words, "--replications", 10)
    resumed = run(*words)
    assert "Resuming" in resumed.stderr
    assert resumed.stdout == run(*words).stdout


def test_a_local_worker_that_dies_is_reported():
    parent = os.getpid()
    with pytest.raises(lf.Error, match="workers died"):
        lf.study(GPD, lambda x: os.getpid() == parent or os._exit(1), sizes=5, executor=2)


# Python 3.13 complains when it collects a buffer that Dask's broken connection still has a view of.
@pytest.mark.filterwarnings("ignore:Exception ignored.*BytesIO")
def test_dask_with_a_worker_lost(run, spec, tmp_path):
    import distributed

    parent, calls, grave = os.getpid(), [], tmp_path / "lost"

    def spread(x):
        calls.append(1)  # each block has a copy of its own
        if os.getpid() != parent and len(calls) == 100:
            (tmp_path / f"block-{x[0, 0]}").touch()
            if len(list(tmp_path.glob("block-*"))) > 3 and not grave.exists():
                grave.touch()
                os.kill(os.getpid(), signal.SIGKILL)
        return np.ptp(x)

    path, options = spec(), {"replications": 2000, "statistics": ["lcorrelation", spread]}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "dask",
    ) as cluster:
        before = set(cluster.scheduler.workers)
        found = lf.study(path, executor=cluster.scheduler_address, **options)
        assert before - set(cluster.scheduler.workers)
        printed = run("study", path, "--scheduler", cluster.scheduler_address).stdout
    assert found.rows == lf.study(path, executor=1, **options).rows
    assert printed == run("study", path).stdout
    gc.collect()


def test_a_scheduler_that_is_not_there(run, spec):
    import dask

    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "Cannot reach" in run("study", spec(), "--scheduler", address, status=2).stderr
