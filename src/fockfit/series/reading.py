"""From lab files to a `Series`: split, fit, share the calibration, and fit again."""

from collections.abc import Callable, Iterable, Sequence

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.estimation.options import FitOptions
from fockfit.files.writing import PathLike
from fockfit.fit import Fit
from fockfit.lab import each as splitting
from fockfit.lab.each import Member
from fockfit.lab.kinds import validate
from fockfit.lab.options import FileOptions
from fockfit.lab.reading import load
from fockfit.options import checked
from fockfit.series import calibration
from fockfit.series.calibration import Sharing, Testimony
from fockfit.series.series import Asked, Series
from fockfit.series.workers import Workers, reason_of, unless_all_failed


def read_series(
    measurement: str,
    files: PathLike | Iterable[PathLike],
    each: str | int,
    *,
    cores: int | None = None,
    progress: Callable[[str], None] | None = None,
    **options: object,
) -> Series:
    """Read and fit each state that lab files hold. docs/series.md describes it.

    each:
        What tells the states apart: a column or a dataset; an axis, by its name or its place from
        0; or ``"filename"``, for the number in the files' names.
    cores:
        The most processes that a long series may use. Left out: all the cores.
    options:
        Those of `read_files` and of `reconstruct`; and those of `Fit.summary`, which the series'
        table then uses. A parameter that is given as "fit" is fitted once, to all the states.

    >>> import fockfit as ff
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for delay, empty in ((0, 100), (20, 700)):
    ...         with open(f"{folder}/after_{delay}us.csv", "w") as file:
    ...             print(f"n,counts\\n0,{empty}\\n1,{1000 - empty}\\n2,0", file=file)
    ...     series = ff.read_series("photon-number", f"{folder}/*.csv", each="filename")
    >>> series.at.tolist(), series.table()["mean_photons"].round(2).tolist()
    ([0.0, 20.0], [0.9, 0.3])
    """
    if isinstance(each, bool) or not isinstance(each, str | int):
        raise InputError(f"each must be a name or the place of an axis, got {each!r:.60}.")
    fitting = {name: options.pop(name) for name in FitOptions.model_fields if name in options}
    asked = {name: options.pop(name) for name in Asked.__annotations__ if name in options}
    reading = validate({"measurement": measurement, "files": files} | options)
    settings = checked(FitOptions, fitting)
    with Workers(cores, progress) as workers:
        series = fitted(splitting.members(reading, str(each)), settings, workers)
    series._asked.update(asked)  # type: ignore[typeddict-item]
    return series


def fitted(members: Sequence[Member], fitting: FitOptions, workers: Workers) -> Series:
    """The series of these states. It has one fit at least."""
    settings, can_share = dict(fitting), len(members) > 1
    tasks = [(member.options, settings, can_share) for member in members]
    results = unless_all_failed(workers.map("Fitting", _alone, tasks))
    fits = [one if isinstance(one, Exception) else one[0] for one in results]
    states: list[dict[str, Testimony]] = [
        {} if isinstance(one, Exception) else one[1] for one in results
    ]
    whole, findings = calibration.shared(states)
    if whole:
        places = [k for k, fit in enumerate(fits) if isinstance(fit, Fit)]
        again = [
            (members[k].options, settings, Sharing.for_state(k, states, whole)) for k in places
        ]
        refits = workers.map("Fitting with the shared calibration", _with_shared, again)
        for place, fit in zip(places, unless_all_failed(refits), strict=True):
            fits[place] = fit
    pairs = list(zip(members, fits, strict=True))
    good = [(member, fit) for member, fit in pairs if isinstance(fit, Fit)]
    labels, name = [member.label for member, _ in good], splitting.axis_name(members[0].each)
    series = Series([fit for _, fit in good], labels, name, workers.cores)
    series.labels = labels
    series.failures = {m.label: reason_of(one) for m, one in pairs if isinstance(one, Exception)}
    series._findings, series.order = findings, [member.label for member in members]
    series._fills = [member.fill for member, _ in good]
    return series


def _alone(
    options: FileOptions, settings: Json, can_share: bool
) -> tuple[Fit, dict[str, Testimony]]:
    fit = load(options).reconstruct(**settings)
    return fit, calibration.testimony_of(fit) if can_share else {}


def _with_shared(options: FileOptions, settings: Json, sharing: Sharing) -> Fit:
    return sharing.fit(load(options), settings)
