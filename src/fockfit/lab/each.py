"""The states of a series in some files: along a column, an axis, or a number in their names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from fockfit.errors import InputError
from fockfit.files import references
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions
from fockfit.lab.source import Source, sources

_MOST_STATES = 1000
#: A number in a name, such as 2.5, 2p5, 1e-6, -3 or m3. A dash or an m after a letter is no sign.
_NUMBER = r"(?:(?<![^\W_])(?:-|m|minus|neg))?[0-9]+(?:[.p][0-9]+)?(?:e[-+]?[0-9]+)?"


@dataclass(frozen=True)
class Member:
    """One state of a series: its `label` on the axis `each`, and the `options` that read it."""

    each: str
    label: str
    options: FileOptions
    #: False for a file whose own labels could not be read. It stands for one state, under its name.
    is_readable: bool = True

    def fill(self, text: str) -> str:
        """`text` with ``{EACH}``, and each ``{COLUMN}`` of --where, replaced by its value."""
        for name in (self.each, self.each.partition(":")[0]):
            text = text.replace("{" + name + "}", self.label)
        return self.options.fill(text)


def axis_name(each: str) -> str:
    """What to call the axis in a table: ``axis 1`` for ``1``, and ``filename`` for a pattern."""
    if re.fullmatch(r"-?\d+", each):
        return f"axis {each}"
    return "filename" if each.startswith("filename:") else each


def members(options: FileOptions, each: str) -> list[Member]:
    """The states along `each`, in the order of the files. Each reads only the files that have it.

    `each` is, in this order: a column or a dataset; an axis, by its name or its place from 0;
    ``filename``, or ``filename:PATTERN`` with ``{}`` for the number; or the word before it.
    """
    texts: dict[str, list[str]] = {}
    given = _one_by_one(options)
    damaged: dict[str, InputError] = {}
    opened = _opened(given, options, damaged)
    if (head := next(opened, None)) is None:
        raise damaged[given[0]]
    first = head[1]
    column, changes = each, {}
    if not first.has(each) and (axis := first.axis(axis_name(each))) is not None:
        column, changes = axis_name(each), _repeats_after(options, each, *axis)
    elif not first.has(each) and (numbers := _in_names(given, each)) is not None:
        for number, text in sorted(zip(numbers, given, strict=True), key=lambda pair: pair[0]):
            texts.setdefault(f"{number:.15g}", []).append(text)
        column = ""
    for text, source in chain([head], opened) if column else ():
        for label in _labels(source, column, each):
            texts.setdefault(label, []).append(text)
    if len(texts) > _MOST_STATES:
        raise InputError(
            f"{each!r} has {len(texts):,} values; the limit is {_MOST_STATES:,}. Give --each the "
            "column that names the state."
        )
    found = []
    for label, files in texts.items():
        where = options.where | ({column: label} if column else {})
        own = options.model_copy(update={"files": files, "where": where} | changes)
        found.append(Member(each, label, own))
    for text in damaged if column else ():
        found.append(Member(each, text, options.model_copy(update={"files": [text]}), False))
    return found


def _opened(
    texts: list[str], options: FileOptions, damaged: dict[str, InputError]
) -> Iterator[tuple[str, Source]]:
    """Each file that can be opened, one at a time. The others are put into `damaged`."""
    for text in texts:
        try:
            yield text, sources([text], options, Log())[0]
        except InputError as error:
            damaged[text] = error


def _one_by_one(options: FileOptions) -> list[str]:
    """A reference to each file, sheet or dataset that the patterns of `options` match."""
    texts = []
    for text in options.files:
        part = references.parse_one(text, is_file=True)
        if set(part.name) & set("*?"):
            found = [(one.path, one.part_name) for one in sources([text], options, Log())]
        else:
            found = [(path, part.name) for path in references.expand(part.file)]
        ending = f"[{part.slices}]" * bool(part.slices)
        texts += [f"{path}{f':{name}' * bool(name)}{ending}" for path, name in found]
    return texts


def _labels(source: Source, column: str, each: str) -> list[str]:
    if not source.has(column) and (axis := source.axis(column)) is not None:
        shape, place = axis
        return [str(step) for step in range(shape[place])]
    try:
        return list(dict.fromkeys(source.kept_labels(column)))
    except InputError:
        if source.has(column):
            raise
    raise source.refuse(
        f"there is no single column or axis {each!r}",
        "Give --each one of these, the place of an axis from 0, or 'filename' for a number in the "
        "files' names.",
    )


def _repeats_after(
    options: FileOptions, each: str, shape: tuple[int, ...], place: int
) -> dict[str, object]:
    """If --each and --sum-axis both give places, both count all the axes that the file has."""
    long = [k for k, n in enumerate(shape) if n > 1]
    summed = options.sum_axis
    if each == axis_name(each) or not isinstance(summed, int) or place not in long:
        return {}
    if not -len(long) <= summed < len(long) or long[summed] == place:
        raise InputError(
            f"--sum-axis {summed} is no other axis of the shape {shape} than --each {each}. "
            "Give the two different places, counted from 0."
        )
    return {"sum_axis": [k for k in long if k != place].index(long[summed])}


def _in_names(texts: list[str], each: str) -> list[float] | None:
    """The number in the name of each file or dataset. None if `each` does not ask for that."""
    parts = [references.parse_one(text, is_file=True) for text in texts]
    names = [f"{Path(part.file).as_posix()}:{part.name}".rstrip(":") for part in parts]
    word, _, pattern = each.partition(":")
    if word == "filename" and not pattern:
        return _varying(names)
    before, braces, after = map(re.escape, pattern.partition("{}"))
    if word != "filename":
        before, after = rf"(?<![a-z]){re.escape(each)}[\s_=-]??", ""
    found = [[*re.finditer(f"{before}({_NUMBER})(?={after})", name, re.I)][-1:] for name in names]
    # A folder such as run5, which all the files share, does not make `run` their axis.
    is_folder = all(found) and len({own[0][1] for own in found}) == 1 and "/" in _after(found[0][0])
    if word != "filename" and (not all(found) or is_folder):
        return None
    for name, own in zip(names, found, strict=True):
        if word == "filename" and not (braces and own):
            raise InputError(
                f"The name {name} does not match {pattern!r}. Write the text around the number, "
                "with {} in its place: --each 'filename:delay{}us'."
            )
    return _values([own[0] for own in found])


def _after(number: re.Match[str]) -> str:
    """The rest of the name."""
    return number.string[number.end(number.lastindex or 0) :]


def _varying(names: list[str]) -> list[float]:
    """The only number that differs between the names, or else the last that they have."""
    stems = [re.sub(r"\.[a-zA-Z]\w*(?=:|$)", "", name) for name in names]
    found = [list(re.finditer(_NUMBER, stem, re.I)) for stem in stems]
    places = list(zip(*found, strict=True)) if len(set(map(len, found))) == 1 else []
    varying = [own for own in places if len({one[0] for one in own}) > 1] or places[-1:]
    if len(varying) != 1:
        raise InputError(
            f"It is not clear which number in {names[0]} tells the states apart. Show its place, "
            "as in --each 'filename:delay{}us'."
        )
    return _values(list(varying[0]))


def _values(found: list[re.Match[str]]) -> list[float]:
    """The numbers of these matches, which must all be in the same unit."""
    place = found[0].lastindex or 0
    units = {re.split(r"[\W_\d]", _after(one))[0] for one in found}
    if len(units - {""}) > 1:
        raise InputError(
            f"The numbers in the files' names have different units ({', '.join(sorted(units))}), "
            "which are not converted. Rename the files to one unit, or use Series(fits, at)."
        )
    signed = (re.sub("^(minus|neg|m)", "-", one[place].lower()) for one in found)
    return [float(text.replace("p", ".")) for text in signed]
