# Do 95% intervals contain the truth in 95% of experiments? All data are simulated.
#
#   snakemake --cores 16 --configfile workflow/configs/coverage.yaml
#
# results/tables/coverage_summary.csv has the coverage, the widths, the scatter of the estimates,
# and the share of rounds that drew each warning. docs/uncertainty.md discusses them.

seed: 1

studies:
  coverage:
    description: >-
      The share of 200 simulated experiments in which the 95% interval contains the true value,
      and the interval's width. Every fit uses the defaults.
    state: {kind: superposition, levels: [0, 2], amplitudes: [1, 1j]}
    measurement:
      {kind: homodyne, source: exact, angles: 20, bins: 20, limit: 5, samples: 2000, efficiency: 0.8}
    target: "superposition:levels=0,2,amplitudes=1,1j"
    rounds: 200
    intervals: [fidelity, parity, mean_photons]
    sweep:
      input:
        pure: {}
        mixed: {state.loss: 0.2}
        noisy cat:
          state: {kind: cat, alpha: 2}
          target: "cat:2"
          measurement: {kind: heterodyne, grid: 25, limit: 6, noise_photons: 5, samples: 1e6}
    plot:
      y: [fidelity_covered, fidelity_width, parity_covered, parity_width]
