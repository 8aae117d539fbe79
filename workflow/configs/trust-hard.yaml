# Do the error bars hold where the data are blind? All data are simulated, by a sampler that uses
# none of a fit's operators. scan.yaml has the experiments with a level too weak to be kept.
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
