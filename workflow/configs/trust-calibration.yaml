# Do the error bars hold when the calibration is not exact? All data are simulated, by a sampler
# that uses none of a fit's operators.
#
#   snakemake --cores 16 --configfile workflow/configs/trust-calibration.yaml
#   python -m fockfit.studies.coverage results/tables/trust-calibration.csv
#
# docs/calibration.md discusses the results.

seed: 2027

studies:
  trust-calibration:
    description: >-
      For each figure, the share of 100 simulated experiments in which its 95% interval holds the
      true value, with a calibration that is fitted or uncertain. Every fit uses the defaults.
    state: {kind: fock, n: 0}
    measurement: {kind: uncertain-homodyne, samples: 10000, angles: 30}
    rounds: 100
    sweep:
      input:
        contrast and offset fitted:
          state: {kind: cat, alpha: 1.2+0.6j, loss: 0.05}
          measurement:
            {kind: uncalibrated-wigner, grid: 41, limit: 3.5, noise: 0.015, contrast: 0.85, offset: 0.02}
          intervals: [mean_photons, parity, purity, wigner_min]
        η drawn from 0.80 ± 0.02:
          state: {kind: gaussian, squeezing_db: 4, antisqueezing_db: 5, angle: 0.7, alpha: 1-0.6j}
          measurement.efficiency: 0.80+-0.02
          intervals: [mean_photons, squeezing_db, purity]
        vacuum record of 2000:
          state: {kind: mixture, levels: [0, 1], weights: [0.35, 0.65]}
          measurement.vacuum_samples: 2000
          intervals: [mean_photons, "population:1", wigner_min]
        lossy counter with readout errors:
          state: {kind: superposition, levels: [0, 1, 3], amplitudes: [1, 0.8j, -0.6], loss: 0.05}
          measurement:
            kind: lossy-counter
            grid: 5
            limit: 1.4
            n: [0, 1, 2, 3, 4]
            samples: 3000
            efficiency: 0.75
            readout: [0.02, 0.08]
          intervals: [mean_photons, parity, purity, "population:1"]
    plot: {kind: coverage}
