"""The library behind the Snakemake workflow. A run passes through its folders in this order.

config/
    reads and validates the config, and expands each sweep into points.
plan/
    turns the points into tasks, one for each file to make, and gathers those that are due into
    batches.
rules/
    answers Snakemake's questions about these batches.
jobs/
    runs one batch, and records what it made.
stages/
    does the physics of each task, by calling the rest of fockfit.
"""
