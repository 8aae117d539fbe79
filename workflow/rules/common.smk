import os
import re
import sys
from pathlib import Path

from snakemake.utils import min_version

from fockfit.studies.assets import HOME
from fockfit.studies.jobs import Stage, as_rst
from fockfit.studies.tickets import BATCHED, issue

min_version("9.27")

# Only the first process plans. A job on a cluster parses this file too, perhaps after config.yaml
# was edited, and must go by its ticket alone.
PLAN = None
if workflow.is_main_process:
    from fockfit.studies.plan import make_plan

    PLAN = make_plan(
        workflow.config_settings.configfiles,
        workflow.config_settings.config,
        Path(workflow.basedir),
        # Snakemake turns --jobs into --cores for a local run, and keeps it for a cluster.
        cluster=workflow.resource_settings.nodes is not None,
    )
    # Captions are not params, so that rewording one redraws nothing.
    config["captions"] = {name: as_rst(text) for name, text in PLAN.captions.items()}

STUDIES = list(PLAN.tables) if PLAN else []
FIGURES = list(PLAN.figures) if PLAN else []
ENVIRONMENT = str(HOME / "environment.yml")
CAPTIONS = HOME / "workflow" / "report"
STAGES = [Stage(name, PLAN) for name in BATCHED]

# Not params either: moving or reinstalling the environment must rerun nothing.
os.environ.update(FOCKFIT_PYTHON=sys.executable, FOCKFIT_SCRIPTS=str(HOME / "scripts"))


report: str(CAPTIONS / "workflow.rst")


wildcard_constraints:
    batch="[0-9a-f]+",
    study="|".join(map(re.escape, STUDIES)) or "-",
    figure="|".join(map(re.escape, FIGURES)) or "-",


def table_ticket(wildcards):
    return issue(PLAN.tables[wildcards.study])


def table_receipts(wildcards):
    return PLAN.receipts(wildcards.study)


def figure_ticket(wildcards):
    return issue(PLAN.figures[wildcards.figure])


def figure_table(wildcards):
    return PLAN.figures[wildcards.figure]["table"]


def figure_study(wildcards):
    return PLAN.owners[wildcards.figure]
