"""The phase along a sweep that nobody recorded, from the samples themselves.

Whatever the state, the mean of x_θ is one sinusoid in θ and its variance one in 2θ (`pattern`).
`ramp` cuts a record into sweeps, `tracking` follows the pattern through them, `curves` fits a
smooth phase to each, and `phase` joins the three.
"""
