"""The JSON objects that pass from a plan to its jobs, and back."""

from typing import NotRequired, TypedDict

from fockfit.checks import Json

#: A setting as the config has it.
Value = None | bool | int | float | str | list["Value"] | dict[str, "Value"]
#: What one cell of a table holds.
Cell = None | bool | int | float | str


class Batch(TypedDict):
    """The ticket of a job that makes files of the cache."""

    stage: str
    studies: list[str]
    #: For each file to make, the settings that it depends on.
    tasks: dict[str, Json]
    #: The receipts of the batches that make its inputs.
    after: list[str]
    #: The digest of the source of its stage, and of each stage before it.
    code: dict[str, str]
    #: Later batches have higher numbers.
    serial: int
    seconds: float
    megabytes: int
    threads: int
    #: How often it may be submitted, each time with more memory.
    attempts: int
    #: Whether it may take over the files that an interrupted job had finished.
    resume: bool


class Round(TypedDict):
    """The files behind one row of a table."""

    data: str
    fit: str
    intervals: NotRequired[str]
    #: In a table of rates, the rates. `data` and `fit` are then those of the first state.
    rates: NotRequired[str]
    #: The fit that the column `agreement` compares with.
    reference: NotRequired[str]


class Target(TypedDict):
    """All that the fidelity's target, and a code, depend on."""

    target: str | None
    rotate: bool
    #: The text that names the code, if there is one.
    code: NotRequired[str]
    #: The digests of the files that `target` and `code` name, if they name any.
    files: dict[str, str]


class Labelled(Target):
    """What tables and figures both know of a point of a sweep."""

    #: The columns that tell it from the other points.
    cells: dict[str, Cell]
    #: Published values, by column.
    paper: dict[str, float]


class TablePoint(Labelled):
    """A point of a sweep, with the files of each of its rounds."""

    settings: Json
    rounds: list[Round]


class FigurePoint(Labelled):
    """A point that a figure shows."""

    point: int
    solver: str
    level: float


class Presentation(TypedDict):
    """What the tickets of tables and figures share."""

    #: The name of the study, or of the figure.
    name: str
    outputs: list[str]
    code: dict[str, str]
    #: The receipts of the batches whose results it shows.
    after: NotRequired[list[str]]
    #: When it was ordered. No two orders are alike, so Snakemake sees each as a changed input.
    ordered: NotRequired[int]


class Table(Presentation):
    """The ticket of a study's table, summary and provenance."""

    simulated: bool
    points: list[TablePoint]
    table: str
    summary: str
    provenance: str


class Figure(Presentation):
    """The ticket of a figure. Most keys are those of `config.FigureSpec`."""

    study: str
    table: str
    kind: str
    axes: list[str]
    rounds: list[int]
    points: list[FigurePoint]
    x: str | None
    y: list[str]
    columns: str | None
    log: list[str] | None
    labels: dict[str, str]
    show: list[str]
    title: str
    #: For the kind series: the study that has the table of the states, and their axis.
    states: NotRequired[str]
    axis: NotRequired[str]
    #: The digest of the ticket of its table.
    source: NotRequired[str]


Ticket = Batch | Table | Figure


class Fingerprint(TypedDict):
    """What recognises a file."""

    #: Its size, and the times of its last change.
    stat: list[int]
    sha256: str


class BatchReceipt(TypedDict):
    """The record of a finished batch."""

    ticket: Batch
    #: The files that later runs may use.
    files: dict[str, Fingerprint]
    #: For each file that could not be made, the reason.
    failures: NotRequired[dict[str, str]]


class PresentationReceipt(TypedDict):
    """The record of a finished table or figure."""

    #: The digest of its ticket.
    ticket: str
    ordered: int
    files: dict[str, Fingerprint]
    #: A line for each row that has an error.
    errors: list[str]
