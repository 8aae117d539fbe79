# Do the error bars of joint states hold? All data are simulated, by a sampler that uses none of a
# fit's operators.
#
#   snakemake --cores 16 --configfile workflow/configs/trust-joint.yaml
#   python -m fockfit.studies.coverage results/tables/trust_joint.csv
#
# docs/joint.md discusses the results.

seed: 2026
batch_seconds: 3000 # a frame makes these fits far quicker than their levels suggest

studies:
  trust_joint:
    description: >-
      For each figure, the share of 100 simulated experiments in which its 95% interval holds the
      true value, the bias of its estimates, and the interval's width. Every fit uses the defaults.
    state: {kind: two-mode-squeezed, r: 0.6, phase: 0.8}
    measurement: {kind: two-mode-shots, samples: 20000, angles: 6}
    rounds: 100
    sweep:
      input:
        two-mode squeezed, η = 0.8:
          measurement.efficiency: 0.8
          intervals: [log_negativity, fidelity, purity, "mean_photons:1"]
        entangled cat:
          state: {kind: entangled-cat, alpha: 0.9, beta: 0.7j, phase: 3.141592653589793}
          measurement: {kind: noisy-joint-parity, grid: 9, limit: 1.7, noise: 0.02}
          intervals: [log_negativity, fidelity, purity, "parity:0"]
        two thermal states:
          state:
            kind: product
            parts: [{kind: thermal, photons: 0.2}, {kind: thermal, photons: 0.3}]
          measurement.samples: 10000
          intervals: [log_negativity, purity, "mean_photons:1"]
    plot: {kind: coverage}
