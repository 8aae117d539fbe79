"""Homodyne files that each hold one angle: which file is at which."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fockfit.errors import InputError
from fockfit.files import references
from fockfit.findings import reading
from fockfit.lab.layouts import angles as file_angles
from fockfit.lab.layouts import common
from fockfit.lab.log import Log
from fockfit.lab.source import Source


@dataclass
class ModeInFile:
    """One mode's view of a file, and that mode's angle there unless the file holds its angles."""

    source: Source
    angle: float | None
    #: Whether the names of the files say that this angle is in degrees.
    degrees: bool = False


def angles(files: list[Source], is_array: Callable[[Source], bool]) -> list[list[ModeInFile]]:
    """For each file, in the order of the first mode's angles: each mode with its angle.

    `is_array` tells a file of several angles.
    """
    views = [source.each_mode() for source in files]

    def of_mode(mode: int, log: Log) -> dict[int, ModeInFile]:
        own = [files[k].of_mode(mode, log) for k in range(len(files))]
        place = {source: k for k, source in enumerate(own)}
        ordered, found, degrees = _angles_of_one_mode(own, is_array)
        return {
            place[source]: ModeInFile(views[place[source]][mode], angle, degrees)
            for source, angle in zip(ordered, found, strict=True)
        }

    modes = files[0].log.for_each_mode(len(views[0]), of_mode)
    return [[own[k] for own in modes] for k in modes[0]]


def _angles_of_one_mode(
    files: list[Source], is_array: Callable[[Source], bool]
) -> tuple[list[Source], list[float | None], bool]:
    """The files in the order of their angles, which are None if the files hold them.

    The last result is whether their names say degrees.
    """
    first, paths = files[0], _names(files)
    options = first.options
    given, degrees = options.pointer("angles"), False
    first.log.used.add("angles")
    if given in common.UNRECORDED:
        return files, [0.0] * len(files), False
    if given is None and file_angles.say_degrees(paths) and not _has_angles(first):
        given = "filename"
    if isinstance(given, str) and given.partition(":")[0] == "filename":
        found, degrees = file_angles.from_names(paths, given, options.mode or 0, options.mode_count)
    elif isinstance(given, float):
        if len(files) > 1:
            first.log.warn(
                reading.ONE_ANGLE(f"All {len(files)} files got the one angle in --angles.")
            )
        found = [given] * len(files)
    elif len(files) > 1 and common.is_outside(given) and not is_array(first):
        if (listed := common.spanned(first, "angles", len(files))) is None:
            listed = common.real(first.field("angles")).values  # type: ignore[arg-type]
        if listed.shape != (len(files),):
            raise InputError(
                f"--angles gives {listed.size} angles for {len(files)} files. Give one each."
            )
        files, found = _in_order(files, references.span(given) is not None), listed.tolist()
    else:
        return files, [None] * len(files), False
    pairs = [f"{p.name} at {angle:.6g}" for p, angle in zip(_names(files), found, strict=True)]
    first.log.assume(
        f"Angles: {', '.join(pairs if len(pairs) < 9 else [*pairs[:3], '...', pairs[-1]])}."
    )
    return files, list(found), degrees


def _names(files: list[Source]) -> list[Path]:
    """The names that may hold the angles: those of the files, with their parts where needed."""
    paths = [source.path for source in files]
    if len(set(paths)) == len(paths) and any(map(str.isdigit, "".join(p.stem for p in paths))):
        return paths
    parts = [source.part_name.replace("/", "_") for source in files]
    return [
        path.with_stem(f"{path.stem}:{part}") if part else path
        for path, part in zip(paths, parts, strict=True)
    ]


def _has_angles(source: Source) -> bool:
    columns = source.table.values.shape[1] if source.table and not source.names else 0
    wide = columns == 2 * source.options.mode_count
    return wide or source.usual("angles") is not None


def _in_order(files: list[Source], spanned: bool) -> list[Source]:
    """A shell lists run10 before run2, which would scramble the angles."""
    name = dict(zip(files, _names(files), strict=True))
    ordered = sorted(files, key=lambda source: references.natural(name[source]))
    if files in (ordered, ordered[::-1]) or not file_angles.numbered_alike(list(name.values())):
        return files
    if spanned:
        files[0].log.assume("The files were put in the order of the numbers in their names.")
        return ordered
    files[0].log.warn(
        reading.FILE_ORDER(
            "The files are not in the order of the numbers in their names, and were paired with "
            "--angles as given."
        )
    )
    return files
