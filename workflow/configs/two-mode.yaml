# How much two-mode squeezing do lossy detectors still certify? All data are simulated.
#
#   snakemake --cores 4 --configfile workflow/configs/two-mode.yaml
#
# docs/joint.md has the figure.

seed: 1

studies:
  two_mode:
    description: >-
      The log-negativity of two-mode squeezed vacuum, and the width of its 95% interval, from 500
      pairs of quadratures at each of 6 × 6 pairs of angles. Every fit uses the defaults.
    state: {kind: two-mode-squeezed, r: 0.5}
    measurement:
      kind: joint
      samples: 500
      parts:
        - &detector
          {kind: homodyne, angles: [0, 0.524, 1.047, 1.571, 2.094, 2.618], bins: 70, limit: 7}
        - *detector
    rounds: 2
    intervals: [log_negativity]
    sweep:
      state.r: [0.2, 0.5, 0.8]
      measurement.parts.0.efficiency, measurement.parts.1.efficiency: [0.5, 0.7, 0.9]
    plot:
      x: state.r
      y: [log_negativity_estimate, log_negativity_width]
      labels: {state.r: Two-mode squeezing r}
