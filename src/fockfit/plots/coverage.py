"""How well intervals held in simulations: their coverage, the bias, and their width."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fockfit.plots import style


def coverage_figure(verdicts: pd.DataFrame, level: float) -> Figure:
    """A line for each row of `verdicts`, as `studies.coverage.judged` gives them."""
    places = np.arange(len(verdicts))
    figure = style.new_figure(10, 0.19 * len(verdicts) + 1.2)
    held, bias, width = figure.subplots(1, 3, sharey=True)
    share = verdicts["held"] / verdicts["rounds"]
    spread = np.sqrt(level * (1 - level) / verdicts["rounds"])
    held.errorbar(100 * share, places, xerr=100 * spread, fmt="o", capsize=0, elinewidth=0.8)
    bias.plot(verdicts["bias"], places, "o")
    width.plot(verdicts["width"], places, "o")
    ideals = {
        "Intervals that hold the truth (%)": 100 * level,
        "Bias (standard deviations)": 0,
        "Median interval / scatter": 1,
    }
    starts = np.flatnonzero(~verdicts["input"].duplicated())
    for axes, (label, ideal) in zip((held, bias, width), ideals.items(), strict=True):
        axes.axvline(ideal, color=style.GREY, linewidth=0.8)
        axes.set_xlabel(label)
        for start in starts[1:]:
            axes.axhline(start - 0.5, color="0.88", linewidth=0.6)
    labels = [
        f"{row.input}: {row.label}" if place in starts else row.label
        for place, row in enumerate(verdicts.itertuples())
    ]
    held.set_yticks(places, map(style.literal, labels), size=8)
    held.set_ylim(len(verdicts) - 0.5, -0.5)
    figure.suptitle("Simulated data")
    return figure
