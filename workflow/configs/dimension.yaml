# How well does dim: auto do? All data are simulated; docs/method.md discusses the results.
#
#   snakemake --cores 16 --configfile workflow/configs/dimension.yaml

seed: 1

studies:
  table_one:
    description: The defaults on the simulated data of the paper's Table I, over 24 rounds.
    state: {kind: superposition, levels: [0, 2]}
    measurement: {kind: homodyne, source: sme, angles: 20, bins: 20, limit: 5, samples: 2000}
    rounds: 24
    sweep:
      measurement.efficiency: [1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.3, 0.1]
      method:
        defaults: {}
        least squares, dim 8: {fit.dim: 8, fit.estimator: least-squares}

  long_tails:
    description: >-
      States with no last level, from simulated homodyne data: the likelihood at the chosen
      dimension and at a generous fixed one.
    state: {kind: thermal, photons: 1}
    measurement: {kind: homodyne, source: exact, angles: 20, bins: 40, limit: 7, samples: 2000}
    rounds: 24
    sweep:
      measurement.efficiency: [1.0, 0.7]
      fit.dim: [auto, 30]
      input:
        thermal: {}
        squeezed: {state: {kind: squeezed, r: 1, phase: 0.7}}
        cat: {state: {kind: cat, alpha: 1.2+1.6j}}
    plot:
      x: measurement.efficiency
      y: [fidelity, dim]
      columns: input
