"""Files that each hold one point of phase space, or that hold no displacement at all."""

from fockfit.errors import InputError
from fockfit.files import references
from fockfit.findings import reading
from fockfit.lab.layouts import angles, common
from fockfit.lab.source import Source
from fockfit.options import flag


def setting_roles(source: Source) -> list[str]:
    """The options that say how each outcome's measurement was set."""
    return ["re", "im", *filter(None, [source.options.swept])]


def has(source: Source, role: str) -> bool:
    """Whether an option or a usual name says where the numbers of `role` are."""
    return source.options.pointer(role) is not None or source.usual(role) is not None


def is_undisplaced(source: Source) -> bool:
    """Whether a file of traces has no displacement, neither by name nor in unnamed columns."""
    options = source.options
    if not options.swept or has(source, "re") or has(source, "im"):
        return False
    if options.counted and not options.reads_raw_shots():  # `counters` reads such files
        return False
    if source.table:
        return bool(source.names) or source.table.values.shape[1] < 4
    shapes = [source.items[name].shape for name in source.names]
    return has(source, options.swept) or not any(len(one) == 2 and 4 in one for one in shapes)


def placed(files: list[Source]) -> list[Source]:
    """`files`, each with the settings that its name gives, or its place in a list of them."""
    first = files[0]
    if first.options.records_points or first.options.mode_count > 1:
        return files
    changes: list[dict[str, object]] = [{} for _ in files]
    for role in setting_roles(first):
        given = first.options.pointer(role)
        if isinstance(given, str) and given.partition(":")[0] == "filename":
            numbers = [_from_name(source, role, given.partition(":")[2]) for source in files]
        elif (listed := _listed(files, role)) is not None:
            numbers = listed
        else:
            continue
        first.log.used.add(role)
        first.log.assume(
            f"Each file has one value of {flag(role)}: {first.path.name} has {numbers[0]:g}"
            + f", and {files[-1].path.name} has {numbers[-1]:g}" * (len(files) > 1)
            + "."
        )
        for own, number in zip(changes, numbers, strict=True):
            own[role] = number
    return [one.using(own) if own else one for one, own in zip(files, changes, strict=True)]


def _from_name(source: Source, role: str, pattern: str) -> float:
    if pattern:
        return angles.by_pattern(source.path, pattern, role)[0]
    if (number := angles.number_after(source.path, source.options.columns()[role])) is None:
        raise InputError(
            f"It is not clear which number in {source.path.name} is {flag(role)}. Show its place, "
            f"as in {flag(role)} 'filename:{role}{{}}_'."
        )
    return number


def _listed(files: list[Source], role: str) -> list[float] | None:
    """An option's own number for each file, if the files hold nothing but the shots of a point."""
    first = files[0]
    options, given = first.options, first.options.pointer(role)
    is_listed = common.is_outside(given) and not references.span(given)
    if len(files) < 2 or not is_listed or not options.reads_raw_shots():
        return None
    if options.sum_axis is not None or (field := first.keeping([]).field(role)) is None:
        return None
    if field.shape != (len(files),):
        return None
    paths = [source.path for source in files]
    if paths != sorted(paths, key=references.natural) and angles.numbered_alike(paths):
        first.log.warn(
            reading.FILE_ORDER(
                "The files are not in the order of the numbers in their names, and were paired "
                "with their points as given."
            )
        )
    if field.values.dtype.kind == "c":
        raise InputError(f"{flag(role)} has a complex number for each file. Give --re and --im.")
    return list(field.values.tolist())
