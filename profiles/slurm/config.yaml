# snakemake --profile profiles/slurm
executor: slurm
jobs: 100 # in the queue at once
local-cores: 2 # for tables and figures
max-threads: 4 # for a large fit; no more than a node has
retries: 2 # each with twice the memory and three times the run time
slurm-no-requeue: true # or SLURM might restart the job of a failed node beside its retry
latency-wait: 120 # seconds for a file to appear on a shared file system
slurm-status-command: squeue # works with and without accounting; sacct needs it

# Your account and partition, if the cluster's defaults do not do:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
