"""The reference of the Python interface, as Markdown, from the docstrings of its public names."""

import inspect
import re
from collections.abc import Callable, Iterator
from importlib import import_module

_MODULES = {"ff": "fockfit", "ff.states": "fockfit.states", "ff.simulation": "fockfit.simulation"}
#: Methods that users call. The others of a measurement are hooks, which its base class lists.
_METHODS = {
    "Data": ("from_quadratures", "from_iq"),
    "Fit": (
        *("estimate", "interval", "summary", "methods", "plot", "fidelity"),
        *("ptrace", "covariance", "predicted", "to_qobj", "save"),
    ),
    "Heterodyne": ("binned",),
    "Joint": ("paired",),
    "Measurement": ("predict", "operators", "linear_map", "settings", "counting", "geometry"),
    "Reading": ("reconstruct",),
}


def public_names() -> Iterator[tuple[str, Callable[..., object]]]:
    """Every public class and function, under the name by which users call it."""
    for prefix, path in _MODULES.items():
        module = import_module(path)
        for name in sorted(module.__all__, key=str.casefold):
            if callable(member := getattr(module, name)):
                yield f"{prefix}.{name}", member


def page() -> str:
    """A section for each module, and in it one for each name."""
    text, section = "", ""
    for name, member in public_names():
        prefix, _, own = name.rpartition(".")
        if prefix != section:
            text, section = f"{text}\n## {_MODULES[prefix]}\n", prefix
        text += f"\n### {own}\n\n{_entry(name, member)}"
        for method in _METHODS.get(own, ()):
            text += f"\n#### {own}.{method}\n\n{_entry(f'{own}.{method}', getattr(member, method))}"
    return text


def _entry(name: str, member: Callable[..., object]) -> str:
    is_built_by_users = name not in ("ff.Fit", "ff.InputError", "ff.Measurement", "ff.Reading")
    call = f"`{name}{_arguments(member)}`\n\n" if is_built_by_users else ""
    blocks = (inspect.getdoc(member) or "").split("\n\n")
    return call + "\n\n".join(map(_markdown, blocks)) + "\n"


def _arguments(member: Callable[..., object]) -> str:
    signature = inspect.signature(member)
    bare = [
        one.replace(annotation=one.empty)
        for one in signature.parameters.values()
        if one.name != "self"
    ]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _markdown(block: str) -> str:
    """A paragraph of a docstring: an example, a list of ``name:`` entries, a formula, or prose."""
    if block.startswith(">>>"):
        return f"```pycon\n{block}\n```"
    if block.startswith("    "):
        return block
    block = block.replace("``", "`")
    parts = re.split("(`[^`]*`)", block)  # outside code, * and _ are mathematics and not emphasis
    block = "".join(p if p.startswith("`") else re.sub(r"([*_\[<])", r"\\\1", p) for p in parts)
    return re.sub(r"^([\w, \\]+):\n    ", r"- **\1**: ", block, flags=re.M).replace(
        "\n    ", "\n  "
    )
