"""How well the intervals of simulated studies held, judged from their tables.

``python -m fockfit.studies.coverage results/tables/trust.csv`` prints, as Markdown, a row for each
point and each of its figures. ``--worst`` prints only each table's worst point, as for the lines of
a scan, and ``--pooled`` the coverage over all points together, as for random experiments.
``--claims`` prints how often each point claimed a non-classical state, rightly and wrongly.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click
import numpy as np
import pandas as pd

from fockfit.plots.sweep_labels import short_label
from fockfit.quantities import quantity
from fockfit.quantities.base import Claim
from fockfit.series.options import RATES
from fockfit.studies.claims import NOTHING_TO_CLAIM, TRUTH_ROUNDING, claimed
from fockfit.studies.config.model import Simulation
from fockfit.studies.config.sweep import DRAW

_ZERO_IF_CLASSICAL = ("wigner_min", "log_negativity")


def _claim(name: str) -> Claim | None:
    return None if name in RATES else quantity(name).claim


def _judged_names(table: pd.DataFrame) -> list[str]:
    return [name.removesuffix("_covered") for name in table if name.endswith("_covered")]


def _determined(fits: pd.DataFrame, name: str) -> pd.Series:
    if f"{name}_determined" in fits:
        return fits[f"{name}_determined"].astype(bool)
    return ~fits[f"{name}_method"].str.contains("not determined")  # a table of an earlier release


def judged(table: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """`table` has a row per fit, and `axes` names the columns that label its points.

    held:
        The intervals that hold the truth.
    bias:
        The mean error of the estimates, over their standard deviation.
    width:
        The median interval over the central 95% of the estimates, both before clipping.
    interval:
        The median width of the intervals.
    undetermined:
        The intervals that are marked as not determined. They count like all the others.
    claims:
        The fits that claim a non-classical state by it; NaN for a quantity that cannot.
    classical:
        Whether the truth is classical in that quantity, so that each claim is false.
    """
    names, rows = _judged_names(table), []
    for _, fits in table.groupby("point"):
        label = ", ".join(str(fits[axis].iloc[0]) for axis in axes)
        for name in names:
            if len(own := fits[fits[f"{name}_covered"].notna()]):
                rows.append({"input": label, "name": name} | _judged(own, name))
    return pd.DataFrame(rows)


def _judged(fits: pd.DataFrame, name: str) -> dict[str, float | str]:
    def column(suffix: str) -> pd.Series:
        return fits[f"{name}_{suffix}"].astype(float)

    truth, values, claim = column("true").iloc[0], column("estimate"), _claim(name)
    scatter = np.ptp(np.percentile(column("unclipped"), [2.5, 97.5]))
    found: dict[str, float | str] = {
        "label": short_label(name),
        "truth": truth,
        "rounds": len(fits),
        "held": int(column("covered").sum()),
        "bias": (values.mean() - truth) / values.std() if values.std() else np.nan,
        "width": column("span").median() / scatter if scatter else np.nan,
        "interval": column("width").median(),
        "undetermined": int((~_determined(fits, name)).sum()),
        "claims": np.nan,
        "classical": False,
    }
    if claim is not None:
        if f"{name}_claimed" in fits:
            found["claims"] = int(fits[f"{name}_claimed"].astype(bool).sum())
        else:  # a table of an earlier release
            found["claims"] = sum(map(claim.is_supported, column("low"), column("high")))
        found["classical"] = not claim.is_supported(truth, truth, TRUTH_ROUNDING)
        if found["classical"] and name in _ZERO_IF_CLASSICAL:  # most estimates are then exactly 0
            found |= {"bias": np.nan, "width": np.nan}
    return found


def trials(table: pd.DataFrame, axes: Sequence[str]) -> pd.DataFrame:
    """A row for each interval in `table`, with its `point`, its `round` and the values of `axes`.

    name, figure:
        The quantity, and its kind: ``population`` for ``population:3``.
    held, determined, width:
        Whether the interval holds the truth, whether the data determine it, and its width.
    """
    parts = []
    for name in _judged_names(table):
        fits = table[table[f"{name}_covered"].notna()]
        own = {
            "name": name,
            "figure": name.partition(":")[0],
            "held": fits[f"{name}_covered"].astype(bool),
            "determined": _determined(fits, name),
            "width": fits[f"{name}_width"].astype(float),
        }
        parts.append(fits[["point", "round", *axes]].assign(**own))
    return pd.concat(parts, ignore_index=True)


def along_line(table: pd.DataFrame, axis: str) -> pd.DataFrame:
    """For each point of a study with one `axis` and for each figure, how often its interval missed.

    A summary prints a weak level's population only in some rounds. So `printed` counts the
    intervals, `missed` those that do not hold the truth, and `rounds` all the fits of the point.
    `undetermined` and `width`, the median, are of the printed intervals.
    """
    each = trials(table, [axis]).assign(
        missed=lambda t: ~t["held"], open=lambda t: ~t["determined"]
    )
    found = each.groupby(["point", "name"], sort=False, as_index=False).agg(
        at=(axis, "first"),
        printed=("held", "size"),
        missed=("missed", "sum"),
        undetermined=("open", "sum"),
        width=("width", "median"),
    )
    return found.assign(rounds=found["point"].map(table["point"].value_counts()))


def pooled(table: pd.DataFrame, axes: Sequence[str]) -> pd.DataFrame:
    """The share of intervals that held: of all, of each kind of figure, and of each step of `axes`.

    `held` is the share of all the `intervals`, and `held_if_determined` that of those alone which
    are not marked as `undetermined`. `fits` counts the data sets behind them.
    """
    each = trials(table, axes).assign(all="all")
    rows = [
        {
            "by": by,
            "group": str(group),
            "fits": len(own[["point", "round"]].drop_duplicates()),
            "intervals": len(own),
            "held": own["held"].mean(),
            "undetermined": 1 - own["determined"].mean(),
            "held_if_determined": own["held"][own["determined"]].mean(),
        }
        for by in ("all", "figure", *axes)
        for group, own in each.groupby(by)
    ]
    return pd.DataFrame(rows)


def markdown(verdicts: pd.DataFrame) -> str:
    """The judged rows as a table for the manual, and the coverage of all together."""
    rows = []
    for row, is_repeat in zip(verdicts.itertuples(), verdicts["input"].duplicated(), strict=True):
        claims = "" if np.isnan(row.claims) else f"{row.claims:.0f}" + " false" * row.classical
        is_partial = bool(row.rounds < verdicts["rounds"].max())
        rows.append(
            {
                "Input": "" if is_repeat else row.input,
                "Figure": row.label,
                "Truth": f"{row.truth:z.3f}",
                "Held": f"{row.held}" + f" of {row.rounds}" * is_partial,
                "Bias": _number(row.bias, "z.2f"),
                "Width": _number(row.width, "z.2f"),
                "Claims": claims,
                "Median interval": _number(row.interval, ".3g"),
                "Not determined": str(row.undetermined or ""),
            }
        )
    total = verdicts["rounds"].sum()
    return f"{_table(rows)}\n\nPooled: {verdicts['held'].sum() / total:.1%} of {total:,}."


def worst_markdown(tables: dict[str, pd.DataFrame]) -> str:
    """For each study of one axis, the point and the figure whose intervals missed most often."""
    rows = []
    for study, table in tables.items():
        line = along_line(table, axis := _axes(table)[0])
        worst = line.sort_values(["missed", "printed"], ascending=[False, True]).iloc[0]
        rows.append(
            {
                "Line": study,
                "Worst point": f"{axis} = {worst['at']}",
                "Figure": short_label(worst["name"]),
                "Held": f"{worst['printed'] - worst['missed']} of {worst['printed']}",
                "Median interval": _number(worst["width"], ".3g"),
                "Not determined": str(worst["undetermined"] or ""),
                "Whole line": f"{1 - line['missed'].sum() / line['printed'].sum():.1%}",
            }
        )
    return _table(rows)


def pooled_markdown(shares: pd.DataFrame) -> str:
    """The result of `pooled` as a table for the manual."""
    return _table(
        [
            {
                "By": "" if is_repeat else row.by,
                "Group": row.group,
                "Fits": f"{row.fits:,}",
                "Intervals": f"{row.intervals:,}",
                "Held": f"{row.held:.1%}",
                "Not determined": f"{row.undetermined:.1%}",
                "Held, of the determined": _number(row.held_if_determined, ".1%"),
            }
            for row, is_repeat in zip(shares.itertuples(), shares["by"].duplicated(), strict=True)
        ]
    )


def claims_markdown(fates: pd.DataFrame) -> str:
    """The result of `claimed` as a table for the manual."""
    if fates.empty:
        return NOTHING_TO_CLAIM
    return _table(
        [
            {
                "Input": row.input,
                "Claim": f"{row.sign}: {'true' if row.is_true else 'false'}",
                "Interval shows it": str(row.shown),
                "Fragile": str(row.fragile or ""),
                "Withheld": str(row.withheld or ""),
                "Claimed": f"{row.claimed} of {row.rounds}",
                "Findings": row.findings,
            }
            for row in fates.itertuples()
        ]
    )


def _number(value: float, form: str) -> str:
    return "" if np.isnan(value) else format(value, form)


def _table(rows: list[dict[str, str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    return "\n".join(
        [line(rows[0]), "|---" * len(rows[0]) + "|", *(line(r.values()) for r in rows)]
    )


def _axes(table: pd.DataFrame) -> list[str]:
    """The columns that label the points: the user's own axes, and the other swept settings."""
    swept = list(table.columns[1 : table.columns.get_loc("round")])
    named = [name for name in swept if name.partition(".")[0] not in Simulation.model_fields]
    if named in ([], [DRAW]):
        return swept
    set_alone = [name for name in swept if name not in named and not _follows(table, name, named)]
    return named + set_alone


def _follows(table: pd.DataFrame, setting: str, labels: list[str]) -> bool:
    """Whether the `labels` decide this setting, so that it need not be shown beside them."""
    return bool(table.groupby(labels)[setting].nunique().max() <= 1)


@click.command(help=__doc__)
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False))
@click.option("--worst", "view", flag_value="worst", help="The worst point of each table.")
@click.option("--pooled", "view", flag_value="pooled", help="By kind of figure, and by label.")
@click.option("--claims", "view", flag_value="claims", help="The claims, true and false.")
def main(paths: tuple[str, ...], view: str | None) -> None:
    """Print the tables. A summary among `paths`, which a pattern would match, is passed over."""
    read = {
        Path(path).stem: pd.read_csv(path, encoding="utf-8", low_memory=False) for path in paths
    }
    tables = {name: table for name, table in read.items() if "round" in table}
    if not tables or not all(map(_judged_names, tables.values())):
        raise click.UsageError("Give results/tables/NAME.csv of simulated studies with intervals.")
    if view == "worst":
        if not all(map(_axes, tables.values())):
            raise click.UsageError("--worst needs studies with a sweep. Leave it out.")
        print(worst_markdown(tables))
    for name, table in tables.items():
        if view == "pooled":
            print(pooled_markdown(pooled(table, [axis for axis in _axes(table) if axis != DRAW])))
        elif view == "claims":
            print(claims_markdown(claimed(table, _axes(table))))
        elif view != "worst":
            print(markdown(judged(table, _axes(table))))
        if errors := table["error"].notna().sum():
            print(f"\n{name}: {errors} of {len(table)} fits have an error, and are not counted.")


if __name__ == "__main__":
    main()
