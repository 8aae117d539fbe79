# Do the error bars hold? All data are simulated, by a sampler that uses none of a fit's operators.
#
#   snakemake --cores 16 --configfile workflow/configs/trust.yaml
#   python -m fockfit.studies.coverage results/tables/trust.csv
#
# docs/uncertainty.md discusses the results.

seed: 2026

studies:
  trust:
    description: >-
      For each figure, the share of 100 simulated experiments in which its 95% interval holds the
      true value, the bias of its estimates, and the interval's width. Every fit uses the defaults.
    state: {kind: fock, n: 0}
    measurement: {kind: homodyne-shots, samples: 20000}
    rounds: 100
    sweep:
      input:
        10 dB squeezed:
          state: {kind: gaussian, squeezing_db: 10, angle: 0.4}
          measurement.samples: 5000
          intervals: [squeezing_db, antisqueezing_db, mean_photons, wigner_min]
        6 dB, displaced, η = 0.8:
          state: {kind: gaussian, squeezing_db: 6, alpha: 1+0.5j}
          measurement.efficiency: 0.8
          intervals: [squeezing_db, mean_photons, purity]
        7 dB with 7.6 dB, η = 0.6:
          state: {kind: gaussian, squeezing_db: 7, antisqueezing_db: 7.6, angle: 1.1}
          measurement.efficiency: 0.6
          intervals: [squeezing_db, purity]
        8 dB with 12 dB:
          state: {kind: gaussian, squeezing_db: 8, antisqueezing_db: 12}
          intervals: [squeezing_db, purity, wigner_min]
        thermal:
          state: {kind: thermal, photons: 2}
          measurement.samples: 10000
          intervals: [mean_photons, purity, g2, wigner_min, squeezing_db]
        coherent, heterodyne:
          state: {kind: coherent, alpha: 1.5j}
          measurement: {kind: heterodyne-shots, samples: 1e5, noise_photons: 2}
          intervals: [mean_photons, fidelity, wigner_min]
        one photon, lossy:
          state: {kind: mixture, levels: [0, 1], weights: [0.38, 0.62]}
          intervals: ["population:1", wigner_min, negative_volume]
        weak far level:
          state: {kind: mixture, levels: [0, 10], weights: [0.95, 0.05]}
          measurement: {kind: noisy-wigner, grid: 41, limit: 4, noise: 0.05}
          intervals: [mean_photons, "population:10"]
        cat:
          state: {kind: cat, alpha: 1.5+0.5j}
          measurement: &grid {kind: noisy-wigner, grid: 41, limit: 3.5, noise: 0.03}
          intervals: [fidelity, purity, parity, wigner_min]
        cat after loss:
          state: &lossy {kind: cat, alpha: 1.5+0.5j, loss: 0.03}
          measurement: *grid
          intervals: [fidelity, purity, parity, wigner_min]
        cat after loss, to the pure cat:
          state: *lossy
          measurement: *grid
          target: "cat:1.5+0.5j"
          intervals: [fidelity]
        two photons, η = 0.5:
          state: {kind: superposition, levels: [0, 2], amplitudes: [1, 1j]}
          measurement: {kind: homodyne-shots, samples: 40000, efficiency: 0.5}
          intervals: [fidelity, parity]
    plot: {kind: coverage}
