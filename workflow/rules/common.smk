import re

from snakemake.utils import min_version

from fockfit.studies.assets import HOME
from fockfit.studies.rules.stage import Stage, script
from fockfit.studies.jobs.receipts import presentation_path
from fockfit.studies.rules.run import JobRun, MainRun, require_own_paths
from fockfit.studies.jobs.tickets import BATCHED, log_path

min_version("9.27")

if workflow.is_main_process:
    # As a module, this file runs under the module's name, and may share the config of its host.
    GUEST = bool(__name__) and not __name__.startswith("snakemake.")
    PLAN = MainRun(config, workflow, GUEST)
else:
    PLAN = JobRun()

STUDIES = PLAN.studies
STAGES = [Stage(name, PLAN.batch) for name in BATCHED]
ENVIRONMENT = str(HOME / "environment.yml")
CAPTIONS = HOME / "workflow" / "report"


report: str(CAPTIONS / "workflow.rst")


def one_of(names):
    return "|".join(map(re.escape, names)) or "-"


def asked(method):
    """A function of wildcards for tables and figures, about which a cluster's job never asks."""
    return lambda wildcards: getattr(PLAN, method)(wildcards)


def study_outputs(wildcards):
    verdict = presentation_path("require_fits", wildcards.study)
    return [path for path in PLAN.targets(wildcards.study) if path != verdict]
