"""How numbers are arranged in files: from arrays to shots, histograms or points."""
