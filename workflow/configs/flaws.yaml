# Can an ordinary flaw of the apparatus fake a claim, and does a modest real effect still get one?
# All data are simulated, by a sampler that uses none of a fit's operators.
#
#   snakemake --cores 16 --configfile workflow/configs/flaws.yaml
#   python -m fockfit.studies.coverage --claims results/tables/flaws.csv
#
# docs/reporting.md discusses the results.

seed: 2028

studies:
  flaws:
    description: >-
      How many of 100 simulated experiments claim a non-classical state, behind a flaw of its
      ordinary size of which the fit is told nothing. The first states lie on the border of what is
      classical, and each flaw has the sign that pushes them over it. Every fit uses the defaults.
    state: {kind: coherent, alpha: 0.6+0.3j}
    measurement: {kind: flawed-homodyne, samples: 50000}
    intervals: [wigner_min, squeezing_db, g2]
    rounds: 100
    sweep:
      input:
        laser, no flaw: {}
        laser, vacuum variance:
          measurement.vacuum_variance: -0.02
        laser, gain drift:
          measurement.gain_drift: 0.05
        laser, phase drift:
          measurement.phase_drift: 0.1
        P₁ = 0.5, efficiency:
          state: &half {kind: mixture, levels: [0, 1], weights: [0.5, 0.5]}
          measurement.efficiency: 0.8
          measurement.efficiency_error: 0.03
          intervals: [wigner_min]
        laser, heterodyne, noise power:
          measurement: {kind: flawed-heterodyne, samples: 30000, noise_photons: 1, noise_power: -0.02}
        laser, heterodyne, I/Q imbalance:
          measurement: {kind: flawed-heterodyne, samples: 1e5, noise_photons: 1, iq_imbalance: 0.02}
        laser, heterodyne, I/Q skew:
          measurement: {kind: flawed-heterodyne, samples: 1e5, noise_photons: 1, iq_skew: 0.01745}
        laser, grid, contrast:
          measurement:
            {kind: flawed-parity, grid: 15, limit: 2.2, samples: 500, contrast: 0.9, contrast_error: 0.05}
        laser, grid, axis scale:
          measurement: {kind: flawed-parity, grid: 15, limit: 2.2, samples: 500, axis_error: 0.05}
        laser, clicks, shares:
          measurement: {kind: flawed-clicks, samples: 2e6, detectors: 4, shares: 0.5}
          intervals: [g2]

        0.8 dB, no flaw: &squeezed
          state: {kind: gaussian, squeezing_db: 0.8, angle: 0.4}
          measurement.samples: 100000
          intervals: [squeezing_db]
        0.8 dB, vacuum variance: {<<: *squeezed, measurement.vacuum_variance: 0.02}
        0.8 dB, gain drift: {<<: *squeezed, measurement.gain_drift: -0.05}
        0.8 dB, phase drift: {<<: *squeezed, measurement.phase_drift: 0.1}
        P₁ = 0.62, no flaw: &photon
          state: &lossy {kind: mixture, levels: [0, 1], weights: [0.38, 0.62]}
          measurement.samples: 20000
          intervals: [wigner_min]
        P₁ = 0.62, efficiency:
          {<<: *photon, measurement.efficiency: 0.8, measurement.efficiency_error: -0.03}
        2 dB, heterodyne, all three flaws:
          state: {kind: gaussian, squeezing_db: 2, angle: 0.4}
          measurement:
            kind: flawed-heterodyne
            samples: 1e5
            noise_photons: 1
            noise_power: 0.02
            iq_imbalance: 0.02
            iq_skew: 0.01745
          intervals: [squeezing_db]
        P₁ = 0.62, grid, both flaws:
          state: *lossy
          measurement:
            kind: flawed-parity
            grid: 15
            limit: 2.2
            samples: 500
            contrast: 0.9
            contrast_error: -0.05
            axis_error: -0.05
          intervals: [wigner_min]
        g² = 0.75, clicks, shares:
          state: {kind: fock, n: 4, loss: 0.75}
          measurement: {kind: flawed-clicks, samples: 200000, detectors: 4, shares: 0.5}
          intervals: [g2]
    plot: {kind: claims}
