# Adds the paper's neural network to phase_space_limit, from two sets of starting weights:
#
#   pip install -e ".[cgan]"
#   snakemake --cores 16 phase_space_limit --configfile config.yaml workflow/configs/cgan.yaml

studies:
  phase_space_limit:
    sweep:
      method:
        CGAN, seed 1: {fit.estimator: cgan, fit.seed: 1}
        CGAN, seed 2: {fit.estimator: cgan, fit.seed: 2}
