"""From data to a plain record of the result: the options, the choice of space, diagnostics."""
