"""From data to a fit: the estimator, the dimension, intervals and diagnostics."""
