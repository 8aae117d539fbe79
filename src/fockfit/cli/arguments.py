"""The arguments of ``fockfit reconstruct``. Those about files come from the options model."""

from pathlib import Path
from typing import Any

import click

from fockfit.estimation.choices import ESTIMATORS, SOLVERS
from fockfit.io.options import RECORDS, SOURCES, DataOptions, flag, options_for, validate

#: The first option of each section of the help.
_SECTIONS = {
    "dim": "The fit",
    "target": "The results",
    "angles": "Where the numbers are",
    "re": "Where the numbers are",
    "degrees": "Conventions",
    "flip_phase": "Conventions",
    "efficiency": "Calibration",
    "vacuum": "Calibration",
}
_METAVARS = dict.fromkeys(SOURCES, "WHERE") | dict.fromkeys(RECORDS, "RECORD")
_METAVARS |= {"where": "COLUMN=VALUE", "decimal": "point|comma", "axes": "alpha|xp"}
_METAVARS |= {"quantity": "NAME", "missing": "X,...", "bins": "N", "sum_axis": "N"}
_EPILOG = """\b
WHERE is a column or dataset (phase, 'column 2', 'data[:, :, 0]'), another file
(axis.npy, run.h5:x), numbers (0,30,60) or an even range (-3..3, 0..pi).
A RECORD is a file laid out like the data, or a column or dataset.
Exit status: 0; 2 for bad input; 3 for a fit that did not converge."""


class _Sectioned(click.Command):
    """A command whose help groups its options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        title = ""
        for parameter in self.params:
            title = _SECTIONS.get(parameter.name or "", title)
            if title and (row := parameter.get_help_record(ctx)):
                sections.setdefault(title, []).append(row)
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def command(measurement: str, description: str) -> click.Command:
    """``fockfit reconstruct MEASUREMENT``."""

    def call(files: tuple[str, ...], **given: Any) -> None:
        described = {name: given.pop(name) for name in options_for(measurement)}
        settings = {k: list(v) if k == "where" else v for k, v in described.items() if v}
        options = validate({"measurement": measurement, "files": list(files)} | settings)
        from fockfit.cli.reconstruct import Request, run

        click.get_current_context().exit(run(options, Request(**given)))

    files = click.Argument(["files"], nargs=-1, required=True, metavar="FILE...")
    parameters = [files, *_fit_options(), *map(_file_option, options_for(measurement))]
    text = (
        f"{description}\n\nFILE is text, .npy, .npz, HDF5 or .mat; FILE:DATASET[SLICE] is a part."
    )
    return _Sectioned(measurement, callback=call, params=parameters, help=text, epilog=_EPILOG)


def _file_option(name: str) -> click.Option:
    field = DataOptions.model_fields[name]
    if field.annotation is bool:
        return click.Option([flag(name)], is_flag=True, help=field.description)
    metavar = _METAVARS.get(name, "X")
    return click.Option(
        [flag(name)], multiple=name == "where", metavar=metavar, help=field.description
    )


def _fit_options() -> list[click.Option]:
    def option(declared: str, metavar: str | None, text: str, **more: Any) -> click.Option:
        return click.Option(declared.split(), metavar=metavar, help=text, **more)

    def choice(declared: str, names: tuple[str, ...]) -> click.Option:
        return option(
            declared, "NAME", f"{', '.join(names)}.", default="auto", type=click.Choice(names)
        )

    return [
        option(
            "--dim", "N", "The number of Fock levels. By default the data choose.", default="auto"
        ),
        choice("--estimator", ESTIMATORS),
        choice("--solver", tuple(SOLVERS)),
        option("--max-iterations", "N", "Stop the solver after this many steps.", type=int),
        option(
            "--tolerance", "X", "The stopping tolerance of SCS, QICS and baselines.", type=float
        ),
        option("--target", "STATE", "Give the fidelity to fock:1, cat:2, FILE, FILE:KEY, ..."),
        option("--rotate", None, "Turn the target in phase space to fit best.", is_flag=True),
        option(
            "--interval intervals",
            "NAME",
            "A confidence interval for fidelity, mean_photons, parity, population:N, populations, "
            "wigner:ALPHA, or all. May be repeated.",
            multiple=True,
        ),
        option("--level", "X", "The intervals' confidence level (0.95).", default=0.95),
        option("--each", "COLUMN", "Fit each state of a table. --target may contain {COLUMN}."),
        option(
            "--out",
            "DIR",
            "Write rho.npy, summary.json, report.png and fit.npz here.",
            type=click.Path(path_type=Path),
        ),
        option("--json as_json", None, "Print only the summary, as JSON.", is_flag=True),
    ]
