"""The SLURM profile, on a real one-node cluster that these tests start. Run `make test-slurm`."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from studies.project import SMALL, Project, small, work

from fockfit.cli import init

pytestmark = pytest.mark.slurm

SCRIPT = Path(__file__).with_name("local-slurm.sh")
#: The test cluster has no accounting, and nothing to be polite to.
QUICK = [
    *("--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "1"),
    *("--seconds-between-status-checks", "1"),
]


def free_ports():
    """The first of two free neighbouring ports on loopback."""
    for port in range(16817, 17817, 2):
        with socket.socket() as first, socket.socket() as second:
            try:
                first.bind(("127.0.0.1", port))
                second.bind(("127.0.0.1", port + 1))
            except OSError:
                continue
            return port
    raise RuntimeError("no free ports")


@pytest.fixture(scope="module")
def cluster():
    """The environment of a running cluster."""
    assert os.geteuid() == 0, "starting SLURM needs root"
    assert shutil.which("sbatch"), "apt-get install slurmctld slurmd slurm-client munge"
    with tempfile.TemporaryDirectory(prefix="slurm", dir="/tmp") as folder:  # short, for sockets
        env = {"LOCAL_SLURM_DIR": folder, "LOCAL_SLURM_PORT": str(free_ports())}
        subprocess.run(["bash", SCRIPT, "start"], env=os.environ | env, check=True)
        try:
            path = f"{folder}/bin{os.pathsep}{os.environ['PATH']}"
            yield {"SLURM_CONF": f"{folder}/slurm.conf", "PATH": path}
        finally:
            subprocess.run(["bash", SCRIPT, "stop"], env=os.environ | env, check=True)


def test_a_sweep_on_slurm_survives_a_cancelled_job_and_an_edited_config(cluster, built, tmp_path):
    init.run(tmp_path / "my sweep")  # the profile as users get it
    project = Project(tmp_path / "my sweep", SMALL)
    project.env |= cluster

    def slurm(*command):
        return subprocess.check_output(command, env=project.env, text=True)

    def queued(count):
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and process.poll() is None:
            jobs = slurm("squeue", "-h", "-t", "PD", "-o", "%i %m %l %k").splitlines()
            if len(jobs) >= count:
                return {job.split()[3]: job.split()[:3] for job in jobs}
            time.sleep(0.2)
        raise AssertionError(log.read_text())

    slurm("scontrol", "update", "PartitionName=debug", "State=DOWN")  # jobs queue, none starts
    log = tmp_path / "log.txt"
    with log.open("w") as output:
        process = project.start("--profile", "profiles/slurm", *QUICK, output=output)
    try:
        first = next(job for name, job in queued(2).items() if "simulate" in name)
        slurm("scancel", first[0])
        again = next(job for name, job in queued(2).items() if "simulate" in name)
        project.write(small(state={"kind": "fock", "n": 2}, fit={"dim": 4}))
        slurm("scontrol", "update", "PartitionName=debug", "State=UP")
        assert process.wait(timeout=300) == 0, log.read_text()
    finally:
        process.kill()
        process.wait()

    def size(text):
        return float(re.match(r"[\d.]+", text)[0])

    assert again[0] != first[0]
    assert size(again[1]) == 2 * size(first[1]) and size(again[2]) == 3 * size(first[2])
    assert log.read_text().count("has been submitted with SLURM jobid") == 4  # no table, no figure
    ours, local = project.table(), built.table()
    assert list(ours["fit_file"]) == list(local["fit_file"])
    np.testing.assert_allclose(ours["fidelity"], local["fidelity"], rtol=0, atol=1e-9)
    assert (project.folder / "results/figures/small.png").exists()

    edited = {"simulate": 4, "build_matrix": 2, "solve": 4, "aggregate": 1, "plot": 1}
    assert project.pending() == edited
    project.write(SMALL)
    assert project.pending() == {}


def test_batches_are_larger_on_a_cluster(cluster, tmp_path):
    init.run(tmp_path)
    project = Project(tmp_path, small(rounds=1000))
    project.env |= cluster
    local = project.run("--dry-run")
    remote = project.run("--dry-run", "--profile", "profiles/slurm")
    assert work(local) == work(remote)
    assert local.count(": solve: ") > 1 == remote.count(": solve: ")
