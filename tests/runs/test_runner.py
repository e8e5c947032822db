import io
import os
import sys
import threading
import time

import numpy as np
import pytest

from hepblue.errors import HepblueError, InputError
from hepblue.runs import Runner
from hepblue.runs.cores import available_cores
from hepblue.runs.workers import do_chunk


class Squares:
    """Work that remembers what it was asked for, and can break at an item."""

    def __init__(self, breaks_at=np.inf):
        self.asked = []
        self.breaks_at = breaks_at

    def __call__(self, start, stop):
        if start >= self.breaks_at:
            time.sleep(0.1)
            raise KeyboardInterrupt
        self.asked.append(start)
        return {"square": np.arange(start, stop) ** 2}


def gather(work, total=100, key=None, **options):
    with Runner(**options) as runner:
        chunks = runner.map(work, total, chunk=7, key=key or {}, unit="items")
        return np.concatenate([chunk["square"] for chunk in chunks]).tolist()


def interrupted(stem):
    with pytest.raises(KeyboardInterrupt):
        gather(Squares(breaks_at=49), threads=1, checkpoint=stem)
    (path,) = stem.parent.glob("*.checkpoint")
    return path


EXPECTED = [item**2 for item in range(100)]


def test_chunks_come_in_order_though_they_finish_out_of_order():
    second_done = threading.Event()

    def work(start, stop):
        if start == 0:
            assert second_done.wait(10)
        if start == 14:
            second_done.set()
        return Squares()(start, stop)

    assert gather(work, threads=2) == EXPECTED


@pytest.mark.parametrize("shards", [1, 3, 7, 100])
def test_shards_are_even_and_add_up_in_order(shards):
    parts = [gather(Squares(), shard=(index + 1, shards)) for index in range(shards)]
    assert [item for part in parts for item in part] == EXPECTED
    assert max(map(len, parts)) - min(map(len, parts)) <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shard": (0, 3)}, "1/N to N/N"),
        ({"shard": (4, 3)}, "1/N to N/N"),
        ({"shard": (1, 101)}, "fewer shards"),
        ({"threads": 0}, "less than 1"),
        ({"threads": 2, "client": object()}, "own threads"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        gather(Squares(), **options)


def test_work_does_not_run_far_ahead_of_its_consumer():
    work = Squares()
    with Runner(threads=2) as runner:
        next(runner.map(work, 10**15, chunk=7, key={}, unit="items"))
    assert len(work.asked) <= 16


def test_resuming_repeats_nothing_and_removes_the_checkpoint(tmp_path):
    interrupted(tmp_path / "run")
    work = Squares()
    assert gather(work, threads=2, checkpoint=tmp_path / "run") == EXPECTED
    assert min(work.asked) == 49
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-5],
        lambda data: data[:-40] + bytes(400),
        lambda data: data[:900] + b"?" + data[901:],
        lambda data: b"something else entirely",
    ],
)
def test_a_damaged_checkpoint_costs_time_only(tmp_path, damage):
    path = interrupted(tmp_path / "run")
    path.write_bytes(damage(path.read_bytes()))
    work = Squares()
    assert gather(work, checkpoint=tmp_path / "run") == EXPECTED
    assert min(work.asked) < 49


@pytest.mark.parametrize("change", [{"key": {"seed": 2}}, {"total": 99}, {"shard": (1, 2)}])
def test_another_run_neither_adopts_nor_removes_a_checkpoint(tmp_path, change):
    path = interrupted(tmp_path / "run")
    work = Squares()
    gather(work, checkpoint=tmp_path / "run", **change)
    assert 0 in work.asked
    assert path.exists()


def test_a_failure_to_store_the_result_keeps_the_checkpoint(tmp_path):
    def run_and_fail():
        with Runner(checkpoint=tmp_path / "run") as runner:
            list(runner.map(Squares(), 100, chunk=7, key={}, unit="items"))
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        run_and_fail()
    work = Squares()
    assert gather(work, checkpoint=tmp_path / "run") == EXPECTED
    assert work.asked == []


def test_the_same_run_twice_at_once_is_refused(tmp_path):
    with Runner(checkpoint=tmp_path / "run") as runner:
        next(runner.map(Squares(), 100, chunk=7, key={}, unit="items"))
        with pytest.raises(HepblueError, match="under way"):
            gather(Squares(), checkpoint=tmp_path / "run")


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)

    def slow(start, stop):
        time.sleep(0.05)
        return Squares()(start, stop)

    gather(slow, threads=1, progress=True)
    assert (" left" in screen.getvalue()) if terminal else not screen.getvalue()


def test_a_batch_slot_limits_the_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert available_cores() == 1


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("0::/outside/the/container", {"cpu.max": "400000 100000"}, 4),
        ("3:cpuset:/\n2:cpu,cpuacct:/job", {"cpu,cpuacct/job/cpu.cfs_quota_us": "500000"}, 5),
        ("2:cpu,cpuacct:/job", {"cpu,cpuacct/job/cpu.cfs_quota_us": "-1"}, 64),
        ("nonsense", {"cpu.max": ""}, 64),
    ],
)
def test_a_control_groups_quota_limits_the_threads(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = files | {"cpu,cpuacct/job/cpu.cfs_period_us": "100000"}
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert available_cores(tmp_path) == cores


def test_a_worker_with_another_version_refuses():
    with pytest.raises(HepblueError, match="Install the same"):
        do_chunk(Squares(), 0, 1, "0.0")
