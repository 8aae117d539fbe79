"""The SLURM profile, on real two-node clusters that these tests start. Run `make test-slurm`."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from collections import Counter
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from studies.project import Project, Spy, numbers, run_here, small, wait_for

from fockfit.cli import init

pytestmark = pytest.mark.slurm

SCRIPT = Path(__file__).with_name("local-slurm.sh")
#: The shipped profile, with nothing to be polite to.
PROFILE = [
    *("--profile", "profiles/slurm"),
    *("--slurm-init-seconds-before-status-checks", "1"),
    *("--seconds-between-status-checks", "1"),
]
SUBMITTED = "has been submitted with SLURM jobid"


def free_ports(count=4):
    """The first of `count` free neighbouring ports on loopback."""
    for first in range(16817, 17817, count):
        with ExitStack() as stack:
            try:
                for port in range(first, first + count):
                    stack.enter_context(socket.socket()).bind(("127.0.0.1", port))
            except OSError:
                continue
            return first
    raise RuntimeError("no free ports")


@dataclass(frozen=True)
class Job:
    number: str
    state: str
    megabytes: float
    minutes: int
    cpus: int
    node: str
    #: The rule, with the batch.
    work: str


class Cluster:
    def __init__(self, folder):
        self.env = {
            "LOCAL_SLURM_DIR": folder,
            "LOCAL_SLURM_PORT": str(free_ports()),
            "SLURM_CONF": f"{folder}/slurm.conf",
            "PATH": f"{folder}/bin{os.pathsep}{os.environ['PATH']}",
        }

    def __call__(self, *command):
        return subprocess.check_output(command, env=os.environ | self.env, text=True)

    def script(self, *arguments):
        subprocess.run(["bash", SCRIPT, *arguments], env=os.environ | self.env, check=True)

    def partition(self, state):
        """While it is DOWN, jobs queue and none starts."""
        self("scontrol", "update", "PartitionName=debug", f"State={state}")

    def jobs(self, states="all"):
        found = []
        for line in self("squeue", "-h", "-t", states, "-o", "%i|%T|%m|%l|%C|%N|%k").splitlines():
            number, state, memory, limit, cpus, node, work = line.split("|")
            megabytes = float(memory[:-1]) * {"M": 1, "G": 1024}[memory[-1]]
            minutes = int(limit.split(":")[-2])
            found.append(Job(number, state, megabytes, minutes, int(cpus), node, work))
        return sorted(found, key=lambda job: int(job.number))

    def project(self, folder, config):
        init.run(folder)  # the profile as users get it
        project = Project(folder, config)
        project.env |= self.env
        return project


@contextmanager
def started(*options):
    assert os.geteuid() == 0, "starting SLURM needs root"
    assert shutil.which("sbatch"), f"install the packages that {SCRIPT} names"
    with tempfile.TemporaryDirectory(prefix="slurm", dir="/tmp") as folder:  # short, for sockets
        cluster = Cluster(folder)
        cluster.script("start", *options)
        try:
            yield cluster
        finally:
            cluster.script("stop")


@contextmanager
def running(project, *options):
    """A run in the background. If the block fails, its log is shown."""
    log = project.folder.parent / "log.txt"
    with log.open("w") as output:
        process = project.start(*options, output=output)
    process.log = log.read_text
    try:
        yield process
    finally:
        process.kill()
        process.wait()
        print(log.read_text())


def local_table(config, folder, name="small"):
    project = Project(folder)
    with chdir(folder):
        run_here(config, strict=False)
    return numbers(project.table(name))


@pytest.fixture(scope="module")
def plain():
    """A cluster without accounting."""
    with started() as cluster:
        yield cluster


def test_bad_input_is_submitted_once_and_an_edited_config_changes_no_job(plain, tmp_path):
    cluster = plain
    states = [{"kind": "fock", "n": 1}, {"kind": "file", "path": str(tmp_path / "ket.npy")}]
    config = small(sweep={"state": states})
    np.save(tmp_path / "ket.npy", [1.0, 1.0])
    project = cluster.project(tmp_path / "my sweep", config)
    cluster.partition("DOWN")
    with running(project, *PROFILE) as process:
        wait_for(lambda: len(cluster.jobs("PD")) == 3, process)
        project.write("not: [even YAML")
        cluster.partition("UP")
        assert process.wait(timeout=300) == 1
        assert "must have norm 1" in process.log()
    # Data and fits for each state, and one matrix. Tables and figures are not submitted.
    assert [job.state for job in cluster.jobs()] == ["COMPLETED"] * 5
    assert "Trying to restart" not in process.log()
    table = numbers(project.table())
    assert list(table["error"].notna()) == [False, False, True, True]
    assert_frame_equal(table, local_table(config, tmp_path / "local"), check_exact=True)
    assert (project.folder / "results/figures/small.png").exists()


def test_the_first_releases_profile_is_told_what_to_set(plain, tmp_path):
    cluster = plain
    project = cluster.project(tmp_path / "old", small())
    profile = project.folder / "profiles/slurm/config.yaml"
    profile.write_text("executor: slurm\njobs: 100\nretries: 2\nlatency-wait: 120\n")
    before = len(cluster.jobs())
    with running(project, *PROFILE) as process:
        assert process.wait(timeout=60) == 2
    assert len(cluster.jobs()) == before
    remedy = re.search(r"Add the line '(.*?)'", process.log())[1]
    shipped = (cluster.project(tmp_path / "new", small()).folder / "profiles/slurm").iterdir()
    assert f"\n{remedy} " in next(shipped).read_text()  # with which the test above runs


@pytest.fixture(scope="module")
def accounted():
    """A cluster with slurmdbd."""
    with started("accounting") as cluster:
        yield cluster


def test_four_faults_lose_nothing_and_repeat_nothing(accounted, tmp_path):
    """Each of four batches of three fits is hit after its first fit."""
    cluster = accounted
    config = small(rounds=3, sweep={"fit.dim": [2, 3, 4, 5]}) | {"batch_seconds": 0.065}
    project = cluster.project(tmp_path / "sweep", config)
    spy = Spy(project, tmp_path / "spy", hold=True)
    with running(project, *PROFILE) as process:
        wait_for(lambda: len(spy.held()) == 4, process)
        spy.release()
        cluster.partition("DOWN")
        first = sorted(cluster.jobs("R"), key=lambda job: job.node)
        assert [job.node for job in first] == ["node1", "node1", "node2", "node2"]
        late, greedy, cancelled, lost = first
        cluster("scontrol", "update", f"JobId={late.number}", "EndTime=now+1")
        spy.grow(greedy.number)
        cluster("scancel", cancelled.number)
        wait_for(lambda: cancelled.number not in [j.number for j in cluster.jobs("R,CG")])
        cluster.script("crash", "node2")
        # What the controller does of its own accord after SlurmdTimeout, five minutes.
        cluster("scontrol", "update", "NodeName=node2", "State=DOWN", "Reason=crashed")
        wait_for(lambda: len(cluster.jobs("PD")) == 4, process)
        second = {job.work: job for job in cluster.jobs("PD")}
        cluster.partition("UP")
        assert process.wait(timeout=300) == 0

    def recorded(job):
        return cluster("sacct", "-nXP", "-j", job.number, "-o", "State").split()[0]

    assert [recorded(job) for job in (late, cancelled, lost)] == [
        *("TIMEOUT", "CANCELLED", "NODE_FAIL")
    ]
    assert re.search(rf"={greedy.number}\.\w+ exceeded memory limit", process.log())
    for job in first:
        again = second[job.work]
        assert again.megabytes == pytest.approx(2 * job.megabytes, rel=0.01)
        assert again.minutes == 3 * job.minutes
    stored = spy.stored()
    assert Counter(Path(path).parent.name for path, _ in stored) == {
        "data": 3,
        "matrices": 4,
        "fits": 12,
    }
    assert len(dict(stored)) == len(stored)
    assert {node for path, node in stored if "fits" in path} == {"node1", "node2"}
    local = local_table(config, tmp_path / "local")
    assert_frame_equal(numbers(project.table()), local, check_exact=True)
    assert project.pending() == {}


def test_sacct_a_module_and_a_large_fit(accounted, tmp_path):
    """A job parses the host's Snakefile too. A large fit gets the threads that a node has."""
    cluster = accounted
    if "down" in cluster("sinfo", "-h", "-o", "%T"):
        cluster.script("boot", "node2")
    measurement = {"kind": "pauli", "qubits": 7, "samples": 100}
    study = {"state": {"kind": "ghz", "qubits": 7}, "measurement": measurement}
    config = {"studies": {"big": study}}
    project = cluster.project(tmp_path / "host", None)
    project.host(config, "rule mine:\n    input: rules.tomo_big.input\n")
    options = (
        "results/tables/big.csv",
        "--slurm-status-command",
        "sacct",
        "--max-threads",
        "2",
    )
    with running(project, *options, *PROFILE) as process:
        assert process.wait(timeout=300) == 0
    assert process.log().count(SUBMITTED) == 3
    assert sorted(job.cpus for job in cluster.jobs() if "tomo_" in job.work) == [1, 1, 2]
    local = local_table(config, tmp_path / "local", "big")
    np.testing.assert_allclose(project.table("big")["fidelity"], local["fidelity"], atol=1e-9)
