"""From data to a certified state, for one mode or many.

A fit takes three steps, and none calls an earlier one. `reconstruct.fit_state` runs them:

1. `search.choose_space` chooses the levels and the frame, from rough fits.
2. `reconstruct.solve` minimises the objective there, to the certificate.
3. `diagnostics.run_checks` lists the reasons not to take that state at face value.

The steps share these tools:

| Module | Holds |
|---|---|
| `problem` | the data and the estimator, as a convex objective on any levels |
| `candidate` | a fit on some levels, with its deviance and its score |
| `rough` | quick fits, which are good enough to be scored |
| `goodness` | the tests of whether a state explains the data |
| `tails` | the weak levels that the score would cut off |
| `contrast`, `parameters` | a calibration that is fitted with the state |
"""
