# Do the error bars of rates, of closest states and of codes hold? All data are simulated.
#
#   snakemake --cores 16 --configfile workflow/configs/trust-series.yaml
#   python -m fockfit.studies.coverage results/tables/trust-{figures,series_rates}.csv
#   python -m fockfit.studies.coverage --pooled results/tables/random-series_rates.csv

seed: 2028

studies:
  trust-series:
    description: >-
      For each rate, the share of 100 simulated series in which its 95% interval holds the true value.
    state: {kind: superposition, levels: [0, 1, 2], amplitudes: [1, 0.8j, 0.7-0.6j], loss: 0.05}
    measurement: {kind: homodyne-shots, samples: 5000, efficiency: 0.7}
    series: {times: [0, 1, 2.6], loss: 0.2, dephasing: 0.04, detuning: 0.9, kerr: 0.35}
    dynamics: [loss, dephasing, detuning, kerr]
    rounds: 100
    sweep:
      input:
        lossy homodyne: {}
        Wigner grids with a fitted contrast:
          measurement:
            {kind: uncalibrated-wigner, grid: 17, limit: 2.4, noise: 0.01, contrast: 0.85, offset: 0.02}
    figures:
      coverage: {kind: coverage}

  random-series:
    description: Rates that are drawn at random over two decades each, and found with no starting values.
    state: {kind: random, dim: 4}
    measurement: {kind: noisy-wigner, grid: 17, limit: 2.4, noise: 0.01}
    series: {times: [0, 1, 2.7, 8, 21]}
    dynamics: [loss, dephasing, detuning, kerr]
    fit: {dim: 4}
    draws: 100
    sweep:
      state.seed: {whole_between: [0, 1000000]}
      series.loss: {log_between: [0.003, 0.3]}
      series.dephasing: {log_between: [0.001, 0.1]}
      series.detuning: {log_between: [0.02, 2]}
      series.kerr: {log_between: [0.01, 1]}

  trust-figures:
    description: The same for a cat's size, a code's leakage and GKP effective squeezing.
    state: {kind: cat, alpha: 1.2+0.5j, loss: 0.05}
    measurement: {kind: noisy-wigner, grid: 21, limit: 2.8, noise: 0.02}
    rounds: 100
    sweep:
      input:
        lossy cat:
          code: cat:1.25+0.4j
          intervals: ["closest_size:cat", "closest_phase:cat", "closest_fidelity:cat", leakage, logical_z]
        GKP state, by its characteristic function:
          state: {kind: gkp, delta: 0.55, loss: 0.03}
          measurement: {kind: characteristic-shots, grid: 19, limit: 4, samples: 2000}
          intervals: [gkp_x_db, gkp_p_db]
    plot: {kind: coverage}
