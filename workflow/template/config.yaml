# yaml-language-server: $schema=config.schema.json
#
# snakemake --cores 16          builds everything below, into results/
# snakemake --cores 16 NAME     builds one entry
# After an edit, only the work that the edit affects runs again.

seed: 1 # of all simulated data

studies: # simulated data
  example:
    description: Homodyne tomography of a small cat state as the detection efficiency falls.
    state: {kind: cat, alpha: 1.2}
    measurement: {kind: homodyne, angles: 12, bins: 30, limit: 5, samples: 1000}
    fit: {dim: 10} # or auto
    rounds: 4 # independent data sets, for error bars
    sweep: # any setting, by its dotted name; all combinations are run
      measurement.efficiency: [1.0, 0.8, 0.6]
      fit.estimator: [likelihood, least-squares]

experiments: # your own files, with the options of `fockfit reconstruct` (_ for -)
#  my_run:
#    measurement: homodyne
#    files: data/quadratures.txt # columns: angle, x
#    target: fock:1 # optional, for a fidelity
#    sweep:
#      efficiency: [0.75, 0.8, 0.85]
