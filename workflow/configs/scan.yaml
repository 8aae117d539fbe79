# Do the error bars hold between the states of a list, too? Each study follows one line through the
# experiments, and is judged by its worst point. All data are simulated, by a sampler that uses none
# of a fit's operators, and every fit uses the defaults.
#
#   snakemake --cores 16 --configfile workflow/configs/scan.yaml
#   python -m fockfit.studies.coverage --worst results/tables/scan_*.csv
#
# Add `--config seed=2 rounds=10` for other data, or fewer. docs/uncertainty.md has the results.

seed: 2028
batch_seconds: 300 # few jobs, since each imports the libraries and builds its tables anew

studies:
  scan_efficiency:
    description: >-
      A photon taken from 5 dB of squeezing, then 10% loss. Homodyne at 12 angles, 48,000 samples,
      against the detector's efficiency.
    state: {kind: photon-subtracted, squeezing_db: 5, loss: 0.1}
    measurement: {kind: homodyne-shots, samples: 48000, angles: 12}
    rounds: 100
    intervals: [all] # what a summary prints, with the fidelity to the true state
    sweep:
      measurement.efficiency: [0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 1.0]
    plot: {kind: scan}

  scan_two_photons:
    description: >-
      A photon with 12% of vacuum. Heterodyne behind 4 noise photons, a million shots, against the
      population of two photons.
    state: {kind: mixture, levels: [0, 1, 2]}
    measurement: {kind: heterodyne-shots, samples: 1e6, noise_photons: 4}
    rounds: 100
    intervals: [all]
    sweep:
      P₂:
        "0.00": {state.weights: [0.12, 0.88, 0.00]}
        "0.01": {state.weights: [0.12, 0.87, 0.01]}
        "0.03": {state.weights: [0.12, 0.85, 0.03]}
        "0.05": {state.weights: [0.12, 0.83, 0.05]}
        "0.07": {state.weights: [0.12, 0.81, 0.07]}
        "0.09": {state.weights: [0.12, 0.79, 0.09]}
        "0.12": {state.weights: [0.12, 0.76, 0.12]}
        "0.15": {state.weights: [0.12, 0.73, 0.15]}
    plot: {kind: scan}

  scan_cat:
    description: >-
      A cat of amplitude 1.5. Homodyne at η = 0.5 and 12 angles, 12,000 samples, against the cat's
      coherence: from a mixture to a pure state.
    state: {kind: cat, alpha: 1.5}
    measurement: {kind: homodyne-shots, samples: 12000, angles: 12, efficiency: 0.5}
    rounds: 100
    intervals: [all]
    sweep:
      state.coherence: [0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9, 1]
    plot: {kind: scan}

  scan_phase_diffusion:
    description: >-
      12 dB of squeezing. Homodyne at η = 0.95 and 24 angles, 24,000 samples, against the phase
      diffusion in radians.
    state: {kind: gaussian, squeezing_db: 12}
    measurement: {kind: homodyne-shots, samples: 24000, angles: 24, efficiency: 0.95}
    rounds: 100
    intervals: [all]
    sweep:
      state.phase_diffusion: [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.065, 0.08]
    plot: {kind: scan}

  scan_thermal_part:
    description: >-
      A photon with a thermal part of 4 photons. Parity on 21 × 21 points to ±2, 200 shots each,
      against that part. It reaches beyond the grid, so only the bounded figures are judged.
    state: {kind: blend, state: {kind: fock, n: 1}, other: {kind: thermal, photons: 4}}
    measurement: {kind: parity-shots, grid: 21, limit: 2, samples: 200}
    rounds: 100
    intervals: [fidelity, purity, parity, wigner_min, populations]
    sweep:
      state.share: [0, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2]
    plot: {kind: scan}

  scan_angles:
    description: >-
      5 dB of squeezing with 7 dB of anti-squeezing, tilted by 0.5 rad. Homodyne at η = 0.9, 12,000
      samples, against the number of angles.
    state: {kind: gaussian, squeezing_db: 5, antisqueezing_db: 7, angle: 0.5}
    measurement: {kind: homodyne-shots, samples: 12000, efficiency: 0.9}
    rounds: 100
    intervals: [all]
    sweep:
      measurement.angles: {from: 1, to: 8}
    plot: {kind: scan}

  scan_two_modes:
    description: >-
      One photon in two modes, after 10% loss. Homodyne of both at η = 0.8 and 4 angles each, 20,000
      pairs, against the photon's coherence.
    state: {kind: two-mode-photon, phase: 0.8, loss: 0.1}
    measurement: {kind: two-mode-shots, samples: 20000, angles: 4, efficiency: 0.8}
    rounds: 100
    intervals: [all]
    sweep:
      state.coherence: [0, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1]
    plot: {kind: scan}
