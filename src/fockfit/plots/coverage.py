"""How well intervals held in simulations: their coverage, the bias, and their width."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fockfit.plots import style
from fockfit.plots.sweep_labels import short_label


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


def scan_figure(line: pd.DataFrame, axis: str, level: float) -> Figure:
    """Coverage and width against `axis`, from the rows that `studies.coverage.along_line` gives.

    Each figure has a curve. The populations are many, and are all grey. A marker is hollow where
    most of the intervals are not determined.
    """
    figure = style.new_figure(7.5, 5.5)
    held, width = figure.subplots(2, 1, sharex=True)
    numbers = pd.to_numeric(line["at"], errors="coerce")
    line = line.assign(x=numbers if numbers.notna().all() else line["at"].astype(str))
    looks = zip(cycle(style.PALETTE[:-1]), cycle(style.MARKERS))
    labelled = set()
    for name, own in line.sort_values(["x", "point"]).groupby("name", sort=False):
        is_population = name.startswith("population:")
        colour, marker = (style.GREY, ".") if is_population else next(looks)
        label = "populations" if is_population else short_label(name)
        look: style.Look = {"color": colour, "linewidth": 0.5 if is_population else 1.2}
        faces = np.where(own["undetermined"] > own["printed"] / 2, "white", colour).tolist()
        share = 100 * (1 - own["missed"] / own["rounds"])
        for axes, y in ((held, share), (width, own["width"].replace([0, np.inf], np.nan))):
            axes.plot(own["x"], y, **look)
            axes.scatter(own["x"], y, 22, faces, marker=marker, edgecolors=colour, zorder=3)
        if label not in labelled:
            labelled.add(label)
            held.plot([], [], marker=marker, label=label, **look)
    spread = 200 * np.sqrt(level * (1 - level) / line["rounds"].max())
    held.axhspan(100 * level - spread, min(100 * level + spread, 100), color="0.93", zorder=0)
    held.axhline(100 * level, color=style.GREY, linewidth=0.8)
    held.set_ylabel("Rounds without a miss (%)")
    width.set(xlabel=style.literal(axis), ylabel="Median width", yscale="log")
    figure.legend(loc="outside right center", fontsize=8)
    figure.suptitle("Simulated data. Grey band: two standard errors. Hollow: not determined")
    return figure


def pooled_figure(shares: pd.DataFrame, level: float) -> Figure:
    """A line for each row of `shares`, as `studies.coverage.pooled` gives them."""
    places = np.arange(len(shares))
    figure = style.new_figure(8, 0.22 * len(shares) + 1.4)
    held, undetermined = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
    held.plot(100 * shares["held"], places, "o", label="all intervals")
    held.plot(100 * shares["held_if_determined"], places, "x", label="the determined alone")
    held.axvline(100 * level, color=style.GREY, linewidth=0.8)
    held.set_xlabel("Intervals that hold the truth (%)")
    undetermined.barh(places, 100 * shares["undetermined"], color=style.GREY)
    undetermined.set_xlabel("Not determined (%)")
    for start in np.flatnonzero(~shares["by"].duplicated())[1:]:
        for axes in (held, undetermined):
            axes.axhline(start - 0.5, color="0.88", linewidth=0.6)
    labels = [style.literal(f"{row.group} ({row.intervals:,})") for row in shares.itertuples()]
    held.set_yticks(places, labels, size=8)
    held.set_ylim(len(shares) - 0.5, -0.5)
    figure.legend(loc="outside lower center", ncols=2)
    figure.suptitle("Simulated data")
    return figure


def claims_figure(fates: pd.DataFrame) -> Figure:
    """A bar for each row of `fates`, as `studies.claims.claimed` gives them.

    Its length is the share of fits whose interval is non-classical, split by what became of that.
    """
    kinds = [(is_true, own) for is_true, own in fates.groupby("is_true")]
    figure = style.new_figure(8.5, 0.24 * len(fates) + 0.55 * len(kinds) + 1.1)
    heights = [len(own) + 0.5 for _, own in kinds]
    panels = figure.subplots(len(kinds), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    looks = {
        "claimed": ("claimed", style.VERMILION),
        "fragile": ("not claimed: a flaw would erase it", style.SKY),
        "withheld": ("not claimed: a finding, or the highest level", "0.75"),
    }
    for axes, (is_true, own) in zip(panels, kinds, strict=True):
        places, left = np.arange(len(own)), np.zeros(len(own))
        for column, (label, colour) in looks.items():
            share = (100 * own[column] / own["rounds"]).to_numpy()
            axes.barh(places, share, left=left, color=colour, label=label)
            left += share
        for place, row in enumerate(own.itertuples()):
            axes.text(101, place, f"{row.claimed} of {row.rounds}", va="center", size=8)
        axes.set_yticks(places, map(style.literal, own["input"]), size=8)
        axes.set(xlim=(0, 100), ylim=(len(own) - 0.4, -0.6))
        axes.set_title("Real effects" if is_true else "Claims that would be false", loc="left")
        axes.text(1.01, 1.02, "Claimed", transform=axes.transAxes, size=8)
    panels[-1].set_xlabel("Fits whose interval lies on the non-classical side (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle("Simulated data")
    return figure
