"""The workflow's library: config, sweeps, the plan of a run, and its stages."""
