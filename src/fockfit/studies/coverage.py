"""How well a study's intervals held: a row for each point and each of its quantities.

``python -m fockfit.studies.coverage results/tables/trust.csv`` prints that table as Markdown.
"""

import sys

import numpy as np
import pandas as pd

from fockfit.quantities import quantity
from fockfit.uncertainty.claims import CLAIMS

#: A true state is cut off somewhere, which leaves ripples of about this size in its W.
_TRUTH_ROUNDING = 1e-5
_ZERO_IF_CLASSICAL = ("wigner_min", "log_negativity")


def judged(table: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """`table` has a row per fit, and `axes` names the columns that label its points.

    held:
        The intervals that hold the truth.
    bias:
        The mean error of the estimates, over their standard deviation.
    width:
        The median interval over the central 95% of the estimates, both before clipping.
    claims:
        The intervals that show a non-classical state; NaN for a quantity that cannot.
    classical:
        Whether the truth is classical in that quantity, so that each claim is false.
    """
    names = [name.removesuffix("_covered") for name in table if name.endswith("_covered")]
    rows = []
    for _, fits in table.groupby("point"):
        label = ", ".join(str(fits[axis].iloc[0]) for axis in axes)
        for name in names:
            if len(own := fits[fits[f"{name}_covered"].notna()]):
                rows.append({"input": label, "name": name} | _judged(own, name))
    return pd.DataFrame(rows)


def _judged(fits: pd.DataFrame, name: str) -> dict[str, float | str]:
    def column(suffix: str) -> pd.Series:
        return fits[f"{name}_{suffix}"].astype(float)

    truth, values, claim = column("true").iloc[0], column("estimate"), CLAIMS.get(name)
    scatter = np.ptp(np.percentile(column("unclipped"), [2.5, 97.5]))
    found: dict[str, float | str] = {
        "label": quantity(name).label,
        "truth": truth,
        "rounds": len(fits),
        "held": int(column("covered").sum()),
        "bias": (values.mean() - truth) / values.std() if values.std() else np.nan,
        "width": column("span").median() / scatter if scatter else np.nan,
        "claims": np.nan,
        "classical": False,
    }
    if claim is not None:
        found["claims"] = sum(map(claim.is_supported, column("low"), column("high")))
        found["classical"] = not claim.is_supported(truth, truth, _TRUTH_ROUNDING)
        if found["classical"] and name in _ZERO_IF_CLASSICAL:  # most estimates are then exactly 0
            found |= {"bias": np.nan, "width": np.nan}
    return found


def markdown(verdicts: pd.DataFrame) -> str:
    """The judged rows as a table for the manual, and the coverage of all together."""
    lines = ["| Input | Figure | Truth | Held | Bias | Width | Claims |", "|---" * 7 + "|"]
    for row, is_repeat in zip(verdicts.itertuples(), verdicts["input"].duplicated(), strict=True):
        bias, width = ("" if np.isnan(x) else f"{x:z.2f}" for x in (row.bias, row.width))
        claims = "" if np.isnan(row.claims) else f"{row.claims:.0f}" + " false" * row.classical
        cells = ["" if is_repeat else row.input, row.label, f"{row.truth:z.3f}", str(row.held)]
        cells = [cell.replace("|", "\\|") for cell in (*cells, bias, width, claims)]
        lines.append(f"| {' | '.join(cells)} |")
    pooled = verdicts["held"].sum() / verdicts["rounds"].sum()
    return "\n".join([*lines, "", f"Pooled: {pooled:.1%} of {verdicts['rounds'].sum():,}."])


if __name__ == "__main__":
    read = pd.read_csv(sys.argv[1], encoding="utf-8")
    swept = list(read.columns[1 : read.columns.get_loc("round")])
    print(markdown(judged(read, ["input"] if "input" in swept else swept)))
