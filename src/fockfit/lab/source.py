"""One lab file, in which options and usual names pick out arrays."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fockfit.errors import InputError
from fockfit.files import references
from fockfit.files.field import Field
from fockfit.files.references import Reference
from fockfit.lab.contents import Contents
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions
from fockfit.options import flag


class Source(Contents):
    """A file's contents, by their role in the measurement."""

    def __init__(self, path: Path, part: Reference, options: FileOptions, log: Log) -> None:
        super().__init__(path, part, options, log)
        self._others: dict[str, Source] = {}
        for name in self._wanted():
            self._adopt_comment(name)

    def using(self, changes: Mapping[str, object]) -> "Source":
        """The same file under changed options."""
        other = copy.copy(self)
        other.options = self.options.model_copy(update=changes)
        return other

    def usual(self, role: str) -> str | None:
        """The column or dataset whose name says it is `role`, unless an option has taken it."""
        if self.is_part:
            return None
        found = [n for n in self.spare() if self.options.role_of(n) == role]
        if len(found) > 1:
            raise self.refuse(
                f"{found[0]!r} and {found[1]!r} could both be {flag(role)}",
                f"Name one with {flag(role)}.",
            )
        return found[0] if found else None

    def _wanted(self) -> list[str]:
        """The names that options look for in this file."""
        used = self.options.references()
        return [r.name for r in used if r.name and not r.file] + list(self.options.where)

    def spare(self) -> list[str]:
        """The names that no option refers to."""
        taken = {name for text in self._wanted() for name in self._matches(text)}
        return [name for name in self.names if name and name not in taken]

    def field(self, role: str) -> Field | None:
        """What the option `role` points at, or else what is usually called so."""
        given = self.options.pointer(role)
        if given is None:
            return None if (name := self.usual(role)) is None else self.pick(name)
        if not isinstance(given, str):
            return Field(np.array(given, float), flag(role))
        return self.resolve(given)

    def resolve(self, text: str) -> Field:
        """The numbers that a reference, or a difference of two, stands for."""
        if self._matches(text) and not references.parse_one(text).file:
            return self.pick(text)
        first, *rest = (self._of(r).pick(r.name, r.slices) for r in references.parse(text))
        if not rest:
            return first
        if first.values.shape != rest[0].values.shape:
            raise InputError(
                f"{text!r} subtracts shape {rest[0].values.shape} from {first.values.shape}. "
                "Pick two parts of equal shape."
            )
        return replace(first, values=first.values - rest[0].values, name="difference")

    def whole(self, wanted: str) -> Field:
        """The one array that the file holds, apart from those that have other uses."""
        if self.table or self._part.name:
            return self.pick("")
        rest = [n for n in self.spare() if not self.options.role_of(n)] or list(self.items)
        rest = [n for n in rest if np.prod(self.items[n].shape) > 1] or rest
        if len(rest) != 1:
            raise self.refuse("it is not clear which array to use", f"Name it with {wanted}.")
        return self.pick(rest[0], self._part.slices)

    def _of(self, reference: Reference) -> "Source":
        """The source that `reference` points into."""
        if not reference.file:
            return self
        if reference.file not in self._others:
            paths = references.expand(reference.file)
            if len(paths) > 1:
                raise InputError(f"{reference.file} matches {len(paths)} files. Name just one.")
            options = self.options.model_copy(update={} if paths[0] == self.path else {"where": {}})
            self._others[reference.file] = Source(
                paths[0], Reference("", "", ""), options, self.log
            )
        return self._others[reference.file]


def sources(texts: list[str], options: FileOptions, log: Log) -> list[Source]:
    """The files that these names and patterns stand for, in order."""
    parts = [references.parse_one(text, is_file=True) for text in texts]
    found = [(path, part) for part in parts for path in references.expand(part.file)]
    seen = set()
    for path, part in found:
        if (mark := (path.resolve(), part.name, part.slices)) in seen:
            raise InputError(
                f"{path} is given twice, which would count its data twice. Give it once."
            )
        seen.add(mark)
    return [Source(path, part, options, log) for path, part in found]
