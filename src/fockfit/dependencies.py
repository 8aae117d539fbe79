"""A library that fails to import, told apart from bad input and from a fault of fockfit."""

from traceback import walk_tb


def broken_install(error: BaseException) -> str | None:
    """The message for `error`, if it or its cause arose while a dependency was being imported.

    That need not be an ImportError: h5py built for another NumPy raises a ValueError.
    """
    cause: BaseException | None = error
    while cause is not None:
        if name := _importing(cause):
            detail = " ".join(str(cause).split()).rstrip(".")
            package = _ON_PYPI.get(name, name)
            return (
                f"The package {name}, which fockfit needs, fails to import "
                f"({type(cause).__name__}: {detail:.300}). The input is not at fault. Run "
                f"`pip check`, and `pip install --upgrade --force-reinstall {package}`."
            )
        cause = cause.__cause__ or cause.__context__
    return None


_ON_PYPI = {"yaml": "pyyaml", "PIL": "pillow"}


def _importing(error: BaseException) -> str | None:
    """The outermost package, other than fockfit, whose import `error` interrupted."""
    for depth, (frame, _) in enumerate(walk_tb(error.__traceback__)):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        # A Snakefile, a script or a prompt is a module too, but one that nobody imports.
        imported = depth > 0 and frame.f_globals.get("__spec__") is not None
        if frame.f_code.co_name == "<module>" and imported and package != "fockfit":
            return package
    if isinstance(error, ImportError) and error.name and not error.name.startswith("fockfit"):
        return error.name.partition(".")[0]
    return None
