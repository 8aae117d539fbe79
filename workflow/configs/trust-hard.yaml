# Do the error bars hold where a level is just too weak to be kept, or where the data are blind? All
# data are simulated, by a sampler that uses none of a fit's operators.
#
#   snakemake --cores 16 --configfile workflow/configs/trust-hard.yaml
#   python -m fockfit.studies.coverage results/tables/trust_hard.csv
#
# docs/uncertainty.md discusses the results.

seed: 2029
batch_seconds: 300

studies:
  trust_hard:
    description: >-
      For each figure, the share of 100 simulated experiments in which its 95% interval holds the
      true value, in experiments that an interval around the fit gets wrong. Default fits.
    rounds: 100
    sweep:
      input:
        photon-subtracted, η = 0.6:
          state: {kind: photon-subtracted, squeezing_db: 5, loss: 0.1}
          measurement: {kind: homodyne-shots, samples: 48000, angles: 12, efficiency: 0.6}
          intervals: [parity, wigner_min]
        a photon behind 4 noise photons:
          state: {kind: mixture, levels: [0, 1, 2], weights: [0.12, 0.83, 0.05]}
          measurement: {kind: heterodyne-shots, samples: 1e6, noise_photons: 4}
          intervals: ["population:1"]
        mixture of ±1.5, η = 0.5:
          state: {kind: cat, alpha: 1.5, coherence: 0}
          measurement: {kind: homodyne-shots, samples: 12000, angles: 12, efficiency: 0.5}
          intervals: ["population:2"]
        12 dB with 40 mrad of diffusion:
          state: {kind: gaussian, squeezing_db: 12, phase_diffusion: 0.04}
          measurement: {kind: homodyne-shots, samples: 24000, angles: 24, efficiency: 0.95}
          intervals: [parity]
        3 dB with 12 dB, one angle:
          state: {kind: gaussian, squeezing_db: 3, antisqueezing_db: 12}
          measurement: {kind: homodyne-shots, samples: 20000, angles: 1}
          intervals: [mean_photons]
        a photon with a thermal part, on a grid:
          state: {kind: blend, state: {kind: fock, n: 1}, other: {kind: thermal, photons: 4}, share: 0.1}
          measurement: {kind: parity-shots, grid: 21, limit: 2, samples: 200}
          intervals: [g2]
        coherent, photon numbers alone:
          state: {kind: coherent, alpha: 0.6}
          measurement: {kind: number-shots, levels: 12, samples: 1e5}
          intervals: [purity]
        two-mode squeezed, clicks alone:
          state: {kind: two-mode-squeezed, r: 0.4}
          measurement: {kind: two-mode-clicks, detectors: 4, efficiency: 0.8, samples: 1e5}
          intervals: [log_negativity]
    plot: {kind: coverage}
