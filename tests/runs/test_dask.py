"""Runs on a real Dask cluster of two worker processes, on this machine only."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import CONFIGS
from toys.combinations import KINDS

from hepblue.errors import HepblueError, InputError
from hepblue.runs import Runner
from hepblue.toys import run_toys


def test_the_command_gives_the_local_result_on_a_cluster(cli, cluster):
    options = "toys", CONFIGS / "single_top_8tev.yaml", "--json"
    there = cli(*options, "--scheduler", cluster.scheduler.address)
    assert there.status == 0
    assert there.out == cli(*options).out


def test_python_functions_travel_to_the_workers(cluster):
    options = {"combination": KINDS["shift function"], "toys": 2000}
    there = run_toys(**options, runner=Runner(client=cluster))
    assert there.to_dict() == run_toys(**options).to_dict()


def test_a_killed_worker_loses_nothing(cluster):
    def work(start, stop):
        time.sleep(0.05)
        return {"items": np.arange(start, stop), "process": np.array(os.getpid())}

    items, processes = [], []
    with Runner(client=cluster) as runner:
        for chunk in runner.map(work, 400, chunk=10, key={}, unit="items"):
            items += chunk["items"].tolist()
            processes.append(int(chunk["process"]))
            if len(processes) == 10:
                os.kill(processes[-1], signal.SIGKILL)
    assert items == list(range(400))
    assert os.getpid() not in processes
    assert processes[9] not in processes[-10:]


def test_an_error_on_a_worker_arrives_as_itself(cluster):
    def work(start, stop):
        raise InputError("no such thing")

    with Runner(client=cluster) as runner, pytest.raises(InputError, match="no such thing"):
        list(runner.map(work, 10, chunk=1, key={}, unit="items"))


def test_a_scheduler_without_workers_says_that_it_waits(capsys):
    distributed = pytest.importorskip("distributed")

    def work(start, stop):
        return {"items": np.arange(start, stop)}

    with (
        distributed.LocalCluster(
            n_workers=0,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        chunks = thread.submit(list, Runner(client=client).map(work, 3, chunk=3, key={}, unit=""))
        said, end = "", time.monotonic() + 20
        while "has no workers" not in said and time.monotonic() < end:
            time.sleep(0.02)
            said += capsys.readouterr().err
        local.scale(1)
        assert chunks.result()[0]["items"].tolist() == [0, 1, 2]
    assert said.count("waiting: the Dask scheduler") == 1


def test_a_malformed_address_is_bad_input():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        list(Runner(client="bogus://127.0.0.1:x").map(dict, 1, chunk=1, key={}, unit="items"))


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(HepblueError, match=r"hepblue\[dask\]"):
        list(Runner(client=object()).map(dict, 1, chunk=1, key={}, unit="items"))
