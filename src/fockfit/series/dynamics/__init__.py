"""The rates of one mode from all the data of a series. `rates.fit_rates` is the way in."""
