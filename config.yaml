# The results of I. Strandberg, Phys. Rev. Applied 18, 044041 (2022). All data here are simulated.
#
#   snakemake --cores 16              builds every study
#   snakemake --cores 16 noisy_cat    builds one
#
# A study simulates a `measurement` of a `state` and fits it, at every point of its `sweep`. Its
# tables go to results/tables and its figures to results/figures. Edit freely: only what changed is
# run again. docs/sweeps.md lists every setting, and docs/paper.md discusses the results.

seed: 1

studies:
  # Table I and Fig. 1.
  homodyne_efficiency:
    description: >-
      Simulated homodyne tomography of (|0⟩ + |2⟩)/√2 against the detector's efficiency, from 2000
      stochastic trajectories at each of 20 angles. The paper's method is least squares at dim 8;
      the defaults maximise the likelihood and choose dim from the data.
    state: {kind: superposition, levels: [0, 2]}
    measurement:
      kind: homodyne
      source: sme # integrate the stochastic master equation; `exact` draws from the distribution
      angles: 20 # from 0 to π, both ends included
      bins: 20
      limit: 5 # the bins span ±5, and the vacuum's variance is 1/2
      samples: 2000 # per angle
    fit: {dim: 8, estimator: least-squares}
    rounds: 6 # independent data sets, which give the error bars
    sweep:
      measurement.efficiency: [1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]
      method: # a named axis: each label changes some settings, and all see the same data
        least squares: {}
        least squares (SCS): {fit.solver: scs}
        defaults: {fit.dim: auto, fit.estimator: auto}
    paper: # shown beside our values
      - {measurement.efficiency: 1.0, fidelity: 0.995}
      - {measurement.efficiency: 0.9, fidelity: 0.990}
      - {measurement.efficiency: 0.8, fidelity: 0.985}
      - {measurement.efficiency: 0.7, fidelity: 0.991}
      - {measurement.efficiency: 0.6, fidelity: 0.976}
      - {measurement.efficiency: 0.5, fidelity: 0.985}
      - {measurement.efficiency: 0.4, fidelity: 0.940}
      - {measurement.efficiency: 0.3, fidelity: 0.913}
      - {measurement.efficiency: 0.2, fidelity: 0.758}
      - {measurement.efficiency: 0.1, fidelity: 0.711}
    figures:
      panels:
        kind: panels
        show: [current, data, populations]
        where: {measurement.efficiency: [1.0, 0.5], method: least squares}
        caption: >-
          Fig. 1, simulated. The current of one trajectory, the histograms of one round, and the
          photon numbers reconstructed from them.

  # Fig. 2.
  noisy_cat:
    description: >-
      An even cat of amplitude 2 from its simulated, exact Q-function behind 5 thermal photons.
      SCS at its default tolerance stops at a mixture without fringes, and is not certified.
    state: {kind: cat, alpha: 2}
    measurement: {kind: heterodyne, grid: 25, limit: 6, noise_photons: 5} # no samples: exact data
    fit: {dim: 32, estimator: least-squares}
    sweep:
      fit.solver: [auto, scs]
    paper:
      - {fidelity: 1.0} # the paper shows the fringes and calls F very high, without a number
    figures:
      panels:
        kind: panels
        show: [true_q, data, wigner]
        caption: >-
          Fig. 2, simulated. The ideal Q-function, the noisy data, and the Wigner function that
          each solver returns.

  # Fig. 3. To add the CGAN, see workflow/configs/cgan.yaml.
  phase_space_limit:
    description: >-
      The same cat from its simulated, exact Q-function without noise, against the half-width of
      the grid. Plain RρR assumes that the grid covers the state; the corrected form does not.
    state: {kind: cat, alpha: 2}
    measurement: {kind: heterodyne, grid: 25, limit: 4}
    fit: {dim: 32}
    sweep:
      measurement.limit: {from: 2, to: 6, step: 0.5}
      measurement.grid: [15, 25]
      method:
        least squares: {fit.estimator: least-squares}
        RρR: {fit.estimator: rrr}
        RρR (corrected): {fit.estimator: rrr-corrected, fit.max_iterations: 30000}
    paper:
      - {method: least squares, fidelity: 1.0}
    plot:
      x: measurement.limit
      y: [fidelity, infidelity, solve_cpu_seconds]
      columns: measurement.grid

  # Fig. 4.
  fock_dimension:
    description: >-
      The same cat from its simulated, exact Q-function, against the number of levels in the fit.
    state: {kind: cat, alpha: 2}
    measurement: {kind: heterodyne, grid: 20, limit: 4}
    sweep:
      fit.dim: {from: 15, to: 32, step: 1}
      method:
        least squares: {fit.estimator: least-squares}
        RρR: {fit.estimator: rrr}
    paper:
      - {method: least squares, fidelity: 1.0}
    plot:
      y: [fidelity, infidelity, solve_cpu_seconds]

  # Fig. 5. The paper's measurements are not public, so the experiment is simulated.
  emitted_photons:
    description: >-
      A simulated temporal mode of the field from a driven qubit before a mirror, behind 4.8 noise
      photons. The agreement is the fidelity to the moments fit of the same data.
    state: {kind: emitted, width: 1} # of the Gaussian filter, in qubit lifetimes
    measurement:
      kind: heterodyne
      grid: 90
      limit: 12
      noise_photons: 4.8
      samples: 1e9
      background: true # also record the histogram with the signal off
    fit: {estimator: least-squares}
    rounds: 4
    sweep:
      state.width: {from: 0.2, to: 3.0, step: 0.2}
      method:
        moments, dim 4: {fit.estimator: moments, fit.dim: 4}
        least squares, dim 4: {fit.dim: 4}
        least squares, dim 8: {fit.dim: 8}
    reference: {method: "moments, dim 4"}
    observables: ["population:3", "population:4"]
    plot:
      y: [agreement, fidelity, "population:3", "population:4"]

  # Fig. 6. The paper's measurements are not public, so the experiment is simulated.
  wigner_binomial:
    description: >-
      Simulated Wigner tomography of (|0⟩ + |4⟩)/√2 after loss, with 500 parity measurements at
      each point. The fidelity is to the state without loss.
    state: {kind: binomial, loss: 0.05}
    target: binomial # the fidelity is to this, the state before its loss
    measurement: {kind: wigner, grid: 61, limit: 2.32, samples: 500}
    fit: {dim: 10}
    rounds: 4
    sweep:
      fit.estimator: [least-squares, likelihood]
    paper:
      - {fidelity: 0.899} # on measured data; the paper prints its square root, 0.95
    figures:
      panels:
        kind: panels
        show: [data, wigner, populations]
        where: {fit.estimator: least-squares}
        caption: >-
          Fig. 6, simulated. The measured Wigner function, the reconstructed one, and the photon
          numbers.

  # Table II. The paper's times are on 16 cores.
  scaling:
    description: >-
      The time to build the operators and to solve, against the number of levels, for the cat's
      simulated, exact Q-function on 20 × 20 points.
    state: {kind: cat, alpha: 2}
    measurement: {kind: heterodyne, grid: 20, limit: 4}
    fit: {estimator: least-squares}
    sweep:
      fit.dim: {from: 20, to: 60, step: 5}
      fit.solver: [auto, scs]
    paper:
      - {fit.dim: 20, build_seconds: 18.9, solve_seconds: 0.8}
      - {fit.dim: 25, build_seconds: 19.0, solve_seconds: 1.1}
      - {fit.dim: 30, build_seconds: 21.4, solve_seconds: 1.4}
      - {fit.dim: 35, build_seconds: 89.2, solve_seconds: 1.9}
      - {fit.dim: 40, build_seconds: 96.7, solve_seconds: 2.4}
      - {fit.dim: 45, build_seconds: 115.7, solve_seconds: 2.9}
      - {fit.dim: 50, build_seconds: 362.5, solve_seconds: 3.5}
      - {fit.dim: 55, build_seconds: 400.8, solve_seconds: 4.0}
      - {fit.dim: 60, build_seconds: 446.4, solve_seconds: 4.4}
    plot:
      y: [build_seconds, solve_seconds, infidelity]

  # Figs. 7 and 8.
  sampling:
    description: >-
      Three states from simulated heterodyne shots in 20 × 20 pixels, against the number of shots.
    state: {kind: fock, n: 1}
    measurement: {kind: heterodyne, grid: 20, limit: 4, samples: 20000}
    fit: {dim: 20}
    rounds: 3
    sweep:
      measurement.samples: [200, 2000, 20000, 200000]
      input: # each label replaces the whole state
        squeezed, r = 1: {state: {kind: squeezed, r: 1}}
        "|0⟩ + |4⟩": {state: {kind: superposition, levels: [0, 4]}}
        "|1⟩": {state: {kind: fock, n: 1}}
      method:
        least squares: {fit.estimator: least-squares}
        RρR: {fit.estimator: rrr}
        defaults: {fit.dim: auto}
    plot:
      x: measurement.samples
      columns: input
    figures:
      panels:
        kind: panels
        show: [data, expected, wigner]
        where: {measurement.samples: 20000, method: least squares}
        caption: >-
          Fig. 8, simulated. Histograms of 20,000 shots, their limits for infinitely many, and the
          reconstructed Wigner functions.

  # The paper's conclusions: the same fit serves qubits.
  qubits:
    description: >-
      GHZ states from simulated measurements of every Pauli string, against the shots per string.
    state: {kind: ghz, qubits: 1}
    measurement: {kind: pauli, qubits: 1, samples: 100}
    rounds: 3
    sweep:
      measurement.samples: [10, 100, 1000]
      fit.estimator: [least-squares, likelihood]
      state.qubits, measurement.qubits: [1, 2, 3, 4, 5, 6] # two settings that move together
    plot:
      x: state.qubits
      columns: measurement.samples

# Your own measurements go under `experiments:`; see docs/your-own-data.md.
