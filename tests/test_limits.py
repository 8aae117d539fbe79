"""The memory that a process may use, under simulated control groups."""

import subprocess
import sys

import pytest

#: Reads /proc/self/cgroup and /sys/fs/cgroup from a folder, and asks for 1 GB.
PROBE = """
import io, sys
real = io.open
def moved(path, *args, **options):
    ours = str(path).startswith(("/proc/self/cgroup", "/sys/fs/cgroup"))
    return real(sys.argv[1] + str(path) if ours else path, *args, **options)
io.open = moved
from fockfit import InputError, limits
try:
    limits.require_memory(1e9, "This", "Lower dim.")
except InputError as error:
    print(error)
"""
JOB = "sys/fs/cgroup/slurm/job_7"
OLD_JOB = "sys/fs/cgroup/memory/slurm/job_7"
CASES = {
    "own group": ("0::/slurm/job_7", {f"{JOB}/memory.max": 5e8}, "0.5 GB"),
    "a group above, less what is in use but for cached files": (
        "0::/slurm/job_7/step_0",
        {
            f"{JOB}/step_0/memory.max": "max",
            f"{JOB}/memory.max": 1.2e9,
            f"{JOB}/memory.current": 9e8,
            f"{JOB}/memory.stat": "anon 400000000\nactive_file 200000000\ninactive_file 300000000",
        },
        "0.8 GB",
    ),
    "version 1": (
        "5:cpu,cpuacct:/\n4:memory:/slurm/job_7\n0::/",
        {f"{OLD_JOB}/memory.limit_in_bytes": 3e8},
        "0.3 GB",
    ),
    "a container, which sees its group as the root": (
        "0::/docker/abc",
        {"sys/fs/cgroup/memory.max": 2e8},
        "0.2 GB",
    ),
    "another job's limit": ("0::/slurm/job_8", {f"{JOB}/memory.max": 5e8}, None),
}


@pytest.mark.parametrize("case", CASES)
def test_a_limit_on_the_jobs_cgroup_gives_a_refusal(tmp_path, case):
    own, files, available = CASES[case]
    for name, content in (files | {"proc/self/cgroup": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content if isinstance(content, str) else int(content)}\n")
    said = subprocess.check_output([sys.executable, "-c", PROBE, tmp_path], text=True)
    assert said == (
        f"This needs about 1 GB, but {available} is available. Lower dim.\n" if available else ""
    )
