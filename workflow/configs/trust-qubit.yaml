# Do the error bars hold when a qubit reads the mode? All data are simulated, by a sampler that
# uses none of a fit's operators.
#
#   snakemake --cores 16 --configfile workflow/configs/trust-qubit.yaml
#   python -m fockfit.studies.coverage results/tables/trust-qubit.csv

seed: 2029

studies:
  trust-qubit:
    description: >-
      For each figure, the share of 100 simulated experiments in which its 95% interval holds the
      true value, with readout errors that come from the raw readings or an uncertain Rabi
      frequency. Every fit uses the defaults.
    state: {kind: superposition, levels: [0, 1, 3], amplitudes: [1, 0.8j, -0.6], loss: 0.05}
    measurement: {kind: raw-parity-shots, grid: 21, limit: 2.6, samples: 400}
    intervals: [mean_photons, parity, purity, "population:1", wigner_min]
    rounds: 100
    sweep:
      input:
        raw shots with an automatic threshold:
          measurement.separation: 3.6
          measurement.width_ratio: 1.15
        sideband with Ω drawn from 0.050 ± 0.002:
          measurement:
            kind: uncertain-sideband
            grid: 4
            limit: 1.0
            times: {first: 0, last: 400, count: 41}
            rabi: 0.05+-0.002
            lamb_dicke: 0.1
            decay: 0.002
            samples: 300
    plot: {kind: coverage}
