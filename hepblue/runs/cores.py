"""The cores that this process may use, which in a batch job are not all of the machine's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def _quotas(root: Path) -> Iterator[float]:
    """The CPU quotas, in cores, of this process's control group and of those above it.

    In a container the group's own folder may be absent, and its quota stands at the top.
    """
    lines = []
    with suppress(OSError, ValueError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    for controllers, _, group in (line.partition(":")[2].partition(":") for line in lines):
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        path = Path(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / controllers / up for up in (path, *path.parents)):
            with suppress(OSError, ValueError):  # no limit is 'max', or in version 1 it is -1
                words = " ".join((folder / name).read_text() for name in names).split()
                quota, period = map(int, words)
                if quota > 0 < period:
                    yield quota / period


def available_cores(root: Path = Path("/")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # HTCondor pins no cores, but announces the size of the slot in this variable.
    granted = os.environ.get("OMP_NUM_THREADS", "")
    limits = [cores or 1, int(granted) if granted.isdecimal() else 0, *_quotas(root)]
    return math.ceil(min(filter(None, limits)))
