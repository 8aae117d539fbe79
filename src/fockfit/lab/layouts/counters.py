"""Files of photon or click counters, of one mode or several. They come in three layouts:

- A row for each shot, with the number that each mode's counter gave.
- A row for each number, with how often it occurred or with its probability.
- A column for each number, headed 0, 1, 2, … or P0, P1, P2, ….

Any of them may also have the columns of a displacement.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab import agreement, per_mode
from fockfit.lab.contents import Unclear
from fockfit.lab.layouts import common, mode_columns, pooling
from fockfit.lab.log import Log
from fockfit.lab.source import Source
from fockfit.limits import require_points, require_samples
from fockfit.options import flag

_NUMBER_IN_HEADER = re.compile(r"p?(\d+)(?:clicks?|photons?)?")
#: Probabilities that were printed with two or three digits sum to 1 within this.
ROUNDING = 0.01


@dataclass
class Tally:
    """Vectors of equal length, under `per_mode.key`.

    They are each mode's number `n` and displacement `re` and `im`, which is 0 if the file has none;
    the `counts` or `values` of each row; and its `shots` and `sigma` if those are given.
    """

    held: dict[str, Array]
    #: Which of counts and values it holds. A list of shots has a count of 1 in each row.
    role: str
    #: Whether the files list single shots, or give a displacement.
    lists_shots: bool
    is_displaced: bool
    #: What the file calls each of `held`.
    names: dict[str, str]

    @property
    def numbers(self) -> list[Array]:
        """For each mode, the number of each row."""
        return [self.held[name].astype(int) for name in per_mode.keys_of("n", self.held)]

    def table(self, lengths: list[int], setting: Array | None = None) -> Array:
        """The outcomes, summed into an array with an axis of these `lengths` for each mode.

        Before those comes an axis for the `setting`, which is given for each row.
        """
        setting = np.zeros(len(self.held["n"]), int) if setting is None else setting
        shape = (int(setting.max()) + 1, *lengths)
        require_points(size := int(np.prod(shape, dtype=float)), "The table of these counts")
        cells = np.ravel_multi_index((setting, *self.numbers), shape)
        return np.bincount(cells, self.held[self.role], size).reshape(shape)


def read(files: list[Source], option: str, most: int) -> Tally:
    """All of `files`. `option` is the one that points at the numbers, which are at most `most`."""
    parts, kinds = [], set()
    for file in files:
        modes = file.each_mode()
        source, fields = modes[0], _fields(modes, option)
        is_displaced = "re" in fields
        if lists_shots := not {"counts", "values"} & set(fields):
            source.log.assume("Each row is one shot.")
            fields["counts"] = replace(fields["n"], values=np.ones(fields["n"].shape), name="")
        role = "counts" if "counts" in fields else "values"
        _require_valid(fields, role, option, most, lists_shots)
        for mode in range(len(modes)):
            for name in ("re", "im"):
                fields.setdefault(per_mode.key(name, mode), Field(np.zeros(())))
        for label, own in pooling.pieces(source, fields, role).items():
            parts.append(pooling.flattened(source, label, _arranged(source, own, role), role))
        kinds.add((role, lists_shots, is_displaced, tuple(sorted(fields))))
    if len(kinds) > 1:
        raise InputError("These files do not all hold the same columns. Give files of one kind.")
    require_samples(sum(len(part.held["n"]) for part in parts), "This set of files")
    agreement.check(parts, role, files[0].log)
    held = {name: common.joined([part.held[name] for part in parts]) for name in parts[0].held}
    return Tally(held, role, lists_shots, is_displaced, {k: v.name for k, v in fields.items()})


def numbered_columns(source: Source) -> list[str]:
    """The columns that are headed by the numbers 0, 1, 2, …, in that order; or none."""
    if not source.table or source.is_part or not source.options.has_numbered_columns():
        return []
    found = []
    for name in source.spare():
        if match := _NUMBER_IN_HEADER.fullmatch(names.key(name)):
            found.append((int(match[1]), name))
        elif source.options.role_of(name) == source.options.counted:
            return []  # the numbers have a column of their own
    found.sort()
    is_complete = len(found) > 1 and [number for number, _ in found] == list(range(len(found)))
    return [name for _, name in found] if is_complete else []


def warn_of_unknown_shots(log: Log) -> None:
    """A counter has a probability for each level, so its residuals cannot show its noise."""
    log.warn(
        reading.UNKNOWN_SHOTS(
            "The file holds probabilities without the number of shots behind them, so their noise "
            "is not known and no error bar or claim can rest on them."
        )
    )


def _fields(modes: list[Source], option: str) -> dict[str, Field]:
    """The numbers of each mode, with whatever else the file has of what `Tally` holds."""
    source = modes[0]
    outcome: Field | None
    if columns := numbered_columns(source):
        source.log.assume(f"The columns {columns[0]!r} to {columns[-1]!r} are for these numbers.")
        picked = [common.real(source.pick(name)) for name in columns]
        outcome = Field(np.stack([one.values for one in picked], axis=-1), path=source.label)
        numbers, are_counts = [Field(np.arange(len(columns), dtype=float))], _are_counts(outcome)
    else:
        outcome, are_counts = common.outcomes(source)
        numbers = [one for view in modes if (one := view.field(option)) is not None]
        if outcome is None:
            numbers, outcome = _unnamed(modes, numbers, option)
            are_counts = outcome is not None and _are_counts(outcome)
    if not numbers and outcome is not None:
        if len(modes) > 1:
            raise source.refuse(
                f"it is not clear where to find {flag(option)} for {len(modes)} modes",
                f"Name the columns, with one for each mode, as in {flag(option)} A,B.",
            )
        source.log.assume("The entries are for the numbers 0, 1, 2, ... in turn.")
        numbers = [Field(np.arange(_length(outcome, source), dtype=float))]
    found: dict[str, Field | None] = {per_mode.key("n", k): one for k, one in enumerate(numbers)}
    for mode, view in enumerate(modes):
        re, im = (view.field(name) for name in ("re", "im"))
        if re is not None and np.iscomplexobj(re.values):
            re, im = (replace(re, values=part) for part in (re.values.real, re.values.imag))
        if (re is None) != (im is None):
            raise view.refuse("it has only one coordinate of a displacement", "Give --re and --im.")
        found |= {per_mode.key("re", mode): re, per_mode.key("im", mode): im}
    if outcome is not None:
        found["shots"] = source.field("shots")
        if not are_counts and found["shots"] is None:
            found["sigma"] = source.field("sigma")
        found["counts" if are_counts else "values"] = outcome
    return {name: common.real(one) for name, one in found.items() if one is not None}


def _are_counts(outcome: Field) -> bool:
    """Whole numbers are counts, except the probabilities 1, 0, 0, … of a certain outcome."""
    return common.are_whole(outcome) and bool(np.nansum(outcome.values.real) > 1)


def _length(outcome: Field, source: Source) -> int:
    """How many numbers a list of outcomes is for, apart from its repeats."""
    summed = common.summed_axis(outcome, source)
    shape = [n for axis, n in enumerate(outcome.shape) if axis != summed]
    if len(shape) != 1:
        raise source.refuse(
            f"the counts have the shape {outcome.shape}, but one list is needed",
            "Pick one column, as in --counts '[:, 0]'.",
        )
    return shape[0]


def _unnamed(
    modes: list[Source], numbers: list[Field], option: str
) -> tuple[list[Field], Field | None]:
    """The numbers and their counts where no name tells the counts. A list of shots has none."""
    source = modes[0]
    if numbers:
        if all(map(are_shots, numbers)):
            return numbers, None
        return numbers, common.by_position(source, ["counts"])[0]
    if len(modes) > 1:
        try:
            return [mode_columns.by_place(view, [option])[0] for view in modes], None
        except Unclear:
            pairs = [mode_columns.by_place(view, [option, "counts"]) for view in modes]
            return [own for own, _ in pairs], pairs[0][1]
    shape = source.table.values.shape if source.table and not source.is_part else None
    if sum(n > 1 for n in shape or source.whole("--counts").shape) < 2:
        (column,) = common.by_position(source, ["counts"])
        return ([column], None) if are_shots(column) else ([], column)
    first, second = common.by_position(source, [option, "counts"])
    if are_shots(first):
        raise source.refuse(
            "the numbers in its first column recur in no order, as those of single shots do",
            f"If each row is a shot of two modes, give --modes 2. If only one column has the "
            f"shots, name it with {flag(option)}; for a histogram, name --counts too.",
        )
    return [first], second


def are_shots(column: Field) -> bool:
    """Whether whole numbers are single shots, and neither counts nor the bins of histograms.

    Shots take few values many times over. Bins recur only as often as a histogram is repeated, and
    then count up in each repeat. Counts would have to be smaller than the number of their bins.
    """
    values = column.values[np.isfinite(column.values)].real
    if column.values.ndim != 1 or not len(values) or not common.are_whole(column):
        return False
    steps = np.diff(values)
    counts_up = ((steps == 1) | ((steps < 0) & (values[1:] == values.min()))).all()
    return len(values) >= 2 * (values.max() + 1) and not counts_up


def _require_valid(
    fields: dict[str, Field], role: str, option: str, most: int, lists_shots: bool
) -> None:
    for name in per_mode.keys_of("n", fields):
        n = fields[name].values
        is_bad = (n < 0) | (n > most) | (np.abs(n - n.round()) > 0)
        fields[name].require(
            is_bad, f"{flag(option)} has whole numbers from 0 to {most}. Check it."
        )
        if not lists_shots:
            fields[name].require(np.isnan(n), f"every row needs its number. Check {flag(option)}.")
    outcome = fields[role]
    if role == "counts":
        common.require_counts(outcome)
    outcome.require(
        np.isnan(outcome.values), "every count is needed. Write 0 where there was none."
    )
    if (shots := fields.get("shots")) is not None:
        shots.require((shots.values < 1) | (shots.values % 1 > 0), "--shots counts trials.")
    if (sigma := fields.get("sigma")) is not None:
        sigma.require(sigma.values <= 0, "--sigma must be positive.")


def _arranged(source: Source, fields: dict[str, Field], role: str) -> dict[str, Field]:
    """Fields that broadcast against each other, for outcomes that are a vector or have rows."""
    shape = fields[role].shape
    if len(shape) < 2:
        return fields
    is_repeated = any(map(source.is_summed, source.names))
    if fields["n"].shape != shape[1:] or not (fields["re"].shape or is_repeated):
        label = next((name for name in source.spare() if name not in numbered_columns(source)), "")
        pick = f"--where '{label}={source.labels(label)[0]}', fit each with --each '{label}'"
        raise InputError(
            f"{source.path} holds {shape[0]} distributions. Pick one with "
            f"{pick if source.table and label else 'a slice'}, or pool repeats with --sum-axis 0."
        )
    return {
        name: one[:, None] if name != "n" and one.shape == shape[:1] else one
        for name, one in fields.items()
    }
