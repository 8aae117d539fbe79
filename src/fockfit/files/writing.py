"""Files that are either whole or absent."""

import os
import re
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fockfit.errors import InputError

PathLike = str | os.PathLike[str]

#: Seconds to wait before each further try. A virus scanner holds a new file for a moment.
_PAUSES = (0.05, 0.15, 0.4, 1.0)
_DEVICES = re.compile(r"(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def on_windows() -> bool:
    """Whether Windows' rules for files and shells apply."""
    return sys.platform == "win32"


def unfit_for_windows(name: str) -> str | None:
    """On Windows, why no file can have this name. With a colon, it would vanish into a stream."""
    if not on_windows():
        return None
    if forbidden := sorted(set(name) & set('<>:"|?*')):
        return f"Windows allows no {' or '.join(forbidden)} in a file's name"
    if _DEVICES.fullmatch(name):
        return f"Windows keeps the name {name.partition('.')[0]} for a device"
    return (
        "Windows drops a dot or a space at the end of a name" if name[-1:] in (".", " ") else None
    )


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A temporary path beside `path` that replaces it only if the block succeeds."""
    target = Path(path)
    names = [part for part in target.parts if part not in (target.anchor, "..")]
    for fault in filter(None, map(unfit_for_windows, names)):
        raise InputError(f"Cannot write {target}: {fault}. Choose another name.")
    temporary = target.parent / f".partial-{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            _replace(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Choose another place, or make room."
        ) from error


def _replace(temporary: Path, target: Path) -> None:
    """Windows refuses to replace a file that any program has open."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        try:
            temporary.replace(target)
            return
        except PermissionError:
            if not on_windows() or target.is_dir():
                raise
    raise InputError(
        f"Cannot replace {target}: it is open in another program, or read-only. It is unchanged. "
        "Close it there and try again, or choose another name."
    )
