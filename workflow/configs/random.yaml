# Do the error bars hold in experiments that nobody chose? The seed draws the measurement, its loss
# and its shots, and the state's family and parameters. All data are simulated, by a sampler that
# uses none of a fit's operators, and every fit uses the defaults.
#
#   snakemake --cores 16 --configfile workflow/configs/random.yaml
#   python -m fockfit.studies.coverage --pooled results/tables/random.csv
#
# Add `--config seed=2 rounds=50` for other draws, or fewer. docs/uncertainty.md has the results.

seed: 2030
batch_seconds: 300

studies:
  random:
    description: >-
      The share of 95% intervals that hold the true value in random simulated experiments, for every
      figure that a summary prints. A figure that is not determined counts too.
    draws: 1000
    intervals: [all]
    sweep:
      detector:
        homodyne:
          state: &any # up to 6 photons
            one_of:
              - {kind: coherent, alpha: {modulus_between: [0, 2.4]}}
              - {kind: thermal, photons: {between: [0.05, 1.5]}}
              - kind: gaussian
                squeezing_db: {between: [0.5, 8]}
                angle: &angle {between: [0, 3.14]}
                alpha: {modulus_between: [0, 1]}
                loss: &loss {one_of: [0, {between: [0, 0.3]}, {between: [0, 0.3]}]}
              - &fock_mixture
                kind: mixture
                levels: [0, 1, 2, 3]
                weights: [&weight {log_between: [0.01, 1]}, *weight, *weight, *weight]
              - {kind: fock, n: {whole_between: [1, 4]}, loss: *loss}
              - {kind: cat, alpha: {modulus_between: [0.5, 2]}, phase: &phase {between: [0, 6.28]}, loss: *loss}
              - {kind: photon-subtracted, squeezing_db: {between: [1, 5]}, angle: *angle, loss: *loss}
              - &random_mixed
                kind: random
                dim: {whole_between: [3, 5]}
                rank: {whole_between: [1, 3]}
                seed: &seed {whole_between: [0, 1000000]}
          measurement:
            kind: homodyne-shots
            samples: {log_between: [3000, 100000]}
            angles: {whole_between: [6, 30]}
            efficiency: &efficiency {between: [0.5, 1]}
        heterodyne:
          state: *any
          measurement:
            kind: heterodyne-shots
            samples: {log_between: [20000, 300000]}
            noise_photons: {between: [0, 2]}
        Wigner values:
          state: &within_grid # less than 1e-4 of each lies above level 12
            one_of:
              - {kind: coherent, alpha: {modulus_between: [0, 1.6]}}
              - {kind: thermal, photons: {between: [0.05, 0.7]}}
              - kind: gaussian
                squeezing_db: {between: [0.5, 4]}
                angle: *angle
                alpha: {modulus_between: [0, 0.4]}
                loss: *loss
              - *fock_mixture
              - {kind: fock, n: {whole_between: [1, 4]}, loss: *loss}
              - {kind: cat, alpha: {modulus_between: [0.5, 1.6]}, phase: *phase, loss: *loss}
              - {kind: photon-subtracted, squeezing_db: {between: [1, 3.5]}, angle: *angle, loss: *loss}
              - *random_mixed
          measurement:
            kind: noisy-wigner
            grid: &grid {whole_between: [25, 35]}
            limit: &limit {between: [3.5, 4]}
            noise: {log_between: [0.005, 0.05]}
        Wigner counts:
          state: *within_grid
          measurement: {kind: parity-shots, grid: *grid, limit: *limit, samples: &shots {log_between: [200, 5000]}}
        characteristic:
          state: *within_grid
          measurement: {kind: characteristic-shots, grid: *grid, limit: {between: [5, 6]}, samples: *shots}
        photon number:
          state: *within_grid
          measurement:
            kind: lossy-counter
            grid: {whole_between: [4, 6]}
            limit: {between: [1.2, 1.8]}
            n: [0, 1, 2, 3, 4, 5, 6, 7]
            samples: *shots
            efficiency: {between: [0.7, 1]}
        clicks:
          state: *any
          measurement:
            kind: click-shots
            detectors: {one_of: [4, 8, 16]}
            samples: {log_between: [10000, 1000000]}
            efficiency: *efficiency
        Pauli:
          state:
            one_of:
              - {kind: ghz, qubits: 2, phase: *phase, loss: *loss}
              - {kind: random, dim: 4, rank: {whole_between: [1, 4]}, seed: *seed}
          measurement: {kind: pauli-shots, qubits: 2, samples: *shots}
        two-mode homodyne:
          state:
            one_of:
              - {kind: two-mode-squeezed, r: {between: [0.1, 0.5]}, phase: *phase, loss: *loss}
              - {kind: two-mode-photon, phase: *phase, coherence: {between: [0, 1]}, loss: *loss}
          measurement:
            kind: two-mode-shots
            samples: {log_between: [3000, 20000]}
            angles: {whole_between: [4, 6]}
            efficiency: {between: [0.7, 1]}
        qubit and cavity:
          state: {kind: qubit-cat, alpha: {modulus_between: [0.3, 1.2]}, phase: *phase, loss: *loss}
          measurement: {kind: qubit-parity-shots, grid: {whole_between: [17, 21]}, limit: 3, samples: *shots}
    plot: {kind: pooled}
