"""What simulated studies claimed, judged against their true states."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from fockfit.findings import Finding, voiding
from fockfit.quantities import quantity

#: A true state is cut off somewhere, which leaves ripples of about this size in its W.
TRUTH_ROUNDING = 1e-5
NOTHING_TO_CLAIM = (
    "No interval here can make a claim. Ask for that of wigner_min, squeezing_db, g2 or "
    "log_negativity."
)


def claimed(table: pd.DataFrame, axes: Sequence[str]) -> pd.DataFrame:
    """For each point, a row for all the claims that would be false, and one for each true one.

    `table` has a row per fit, and `axes` names the columns that label its points.

    sign, is_true:
        What might be claimed, and whether the true state has it.
    shown:
        The fits in which an interval lies on the non-classical side.
    claimed, fragile, withheld:
        What became of those: they were claimed, a flaw would erase them, or they were withheld
        after a finding or because they rest on the highest level.
    findings:
        The findings that leave no claim, with the number of fits that drew each.
    """
    names, rows = [name.removesuffix("_claimed") for name in table if name.endswith("_claimed")], []
    for _, fits in table[table["error"].isna()].groupby("point"):
        asked = [name for name in names if fits[f"{name}_claimed"].notna().all()]
        real = [name for name in asked if _shows(fits, name, "true", "true", TRUTH_ROUNDING).all()]
        codes = Counter(code for text in fits["findings"].dropna() for code in set(text.split()))
        point = {
            "input": ", ".join(str(fits[axis].iloc[0]) for axis in axes),
            "rounds": len(fits),
            "findings": ", ".join(
                f"{code} {count}"
                for code, count in sorted(codes.items())
                if voiding([Finding(code, "")])
            ),
        }
        if false := [name for name in asked if name not in real]:
            rows.append(point | {"is_true": False} | _fates(fits, false))
        rows += [point | {"is_true": True} | _fates(fits, [name]) for name in real]
    return pd.DataFrame(rows)


def _shows(fits: pd.DataFrame, name: str, low: str, high: str, *rounding: float) -> pd.Series:
    """For each fit, whether the columns with these endings lie on the non-classical side."""
    claim = quantity(name).claim
    assert claim is not None
    ends = zip(fits[f"{name}_{low}"], fits[f"{name}_{high}"], strict=True)
    return pd.Series([claim.is_supported(*pair, *rounding) for pair in ends], fits.index)


def _fates(fits: pd.DataFrame, names: list[str]) -> dict[str, str | int]:
    """A fit counts once, with the best fate that any of these quantities met."""
    shown = pd.concat([_shows(fits, name, "low", "high") for name in names], axis=1).any(axis=1)
    made = fits[[f"{name}_claimed" for name in names]].astype(bool).any(axis=1)
    fragile = fits[[f"{name}_erased_by" for name in names]].notna().any(axis=1) & ~made
    claims = [claim.words for name in names if (claim := quantity(name).claim)]
    return {
        "sign": claims[0] if len(claims) == 1 else "any",
        "shown": int(shown.sum()),
        "claimed": int(made.sum()),
        "fragile": int(fragile.sum()),
        "withheld": int((shown & ~made & ~fragile).sum()),
    }
