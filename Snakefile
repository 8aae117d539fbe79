# snakemake --cores 16                          every study and experiment in config.yaml
# snakemake --cores 16 NAME                     one of them
# snakemake --cores 16 --configfile mine.yaml   another config, instead of config.yaml
# snakemake --profile profiles/slurm            the same on a cluster
# snakemake --report report.html                all figures and tables on one page
from fockfit.studies.assets import RULES


include: RULES / "common.smk"
include: RULES / "compute.smk"
include: RULES / "present.smk"


rule all:
    default_target: True
    input:
        [PLAN.targets(study) for study in STUDIES],
