"""Follows the tutorials word for word, each in an empty folder.

    python docs/tutorials/follow.py

rewrites what they show from what they print and draw, and writes the notebook. The tests use
`follow` alone.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

HERE = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.S | re.M)
PICTURE = re.compile(r'!\[[^]]*\]\(([^ )]+) "([^"]+)"\)')  # its title says where it was drawn
#: What stands for the lines of a long output from its populations to its warnings.
SKIPPED = re.compile(r"^Populations\n.*?(?=^Calibration|^Warnings|^Wrote|^Add --out)", re.S | re.M)


class Reader:
    """Someone at a terminal, who types each block of a page."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.printed, self.names = folder, "", {}

    def take(self, block: re.Match) -> str:
        """Do what the block says, and return it with its true output."""
        language, text = block.groups()
        with chdir(self.folder):
            if language == "sh":
                self.printed = "".join(map(self.type, text.splitlines()))
            elif language == "yaml":
                Path("config.yaml").write_text(text, encoding="utf-8")
            elif language == "python":
                examples = doctest.DocTestParser().get_examples(text)
                text = "".join(f">>> {one.source}{self.run(one.source)}" for one in examples) + "\n"
            elif language == "text":
                text = SKIPPED.sub("...\n\n", self.printed)
                text = "".join(textwrap.fill(line, 98) + "\n" for line in text.splitlines())
        return f"```{language}\n{text}```"

    def type(self, line: str) -> str:
        if line.startswith("cd "):
            self.folder /= line[3:]
            return ""
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        settings = os.environ | {"PATH": path, "COLUMNS": "92"}
        done = subprocess.run(line, shell=True, env=settings, capture_output=True, encoding="utf-8")
        is_question = done.returncode == 2 and done.stderr.startswith("Error: ")
        if done.returncode and not is_question:
            raise RuntimeError(f"{line} failed:\n{done.stderr}")
        return done.stderr if is_question else done.stdout

    def run(self, source: str) -> str:
        with redirect_stdout(StringIO()) as shown:
            exec(compile(source, "<tutorial>", "single"), self.names)
        return shown.getvalue()


def follow(page: Path, folder: Path) -> tuple[str, dict[Path, Path]]:
    """The page with its true outputs, and for each of its pictures the file that was drawn."""
    reader = Reader(folder)
    text, pictures = "", {}
    for section in re.split(r"(?m)^(?=## )", page.read_text("utf-8")):
        text += BLOCK.sub(reader.take, section)
        for kept, made in PICTURE.findall(section):  # a later step may draw over it
            pictures[page.parent / kept] = shutil.copy(
                reader.folder / made, folder / Path(kept).name
            )
    return text, pictures


def notebook(text: str):
    """A page of Python blocks as a notebook, without outputs."""
    from nbformat import v4

    text = re.sub(r"This page is also \[a notebook\]\S* ", "", PICTURE.sub("", text))
    cells = []
    for k, part in enumerate(re.split(r"^```python\n(.*?)^```$", text, flags=re.S | re.M)):
        if k % 2:
            code = "".join(one.source for one in doctest.DocTestParser().get_examples(part)).strip()
            code = re.sub(r"(?m)^(import .*\n)(?!import )", r"\1\n", code)
            cells.append(v4.new_code_cell(re.sub(r"\.savefig\(.*\)", "", code), id=f"cell-{k}"))
        elif part.strip():
            cells.append(v4.new_markdown_cell(part.strip(), id=f"cell-{k}"))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


if __name__ == "__main__":
    import nbformat

    for page in [HERE.parents[1] / "README.md", *sorted(HERE.glob("*.md"))]:
        if sys.argv[1:] and page.stem not in sys.argv[1:]:
            continue
        with tempfile.TemporaryDirectory() as folder:
            text, pictures = follow(page, Path(folder))
            page.write_text(text, encoding="utf-8")
            for kept, made in pictures.items():
                shutil.copyfile(made, kept)
    nbformat.write(notebook((HERE / "cavity.md").read_text("utf-8")), HERE / "cavity.ipynb")
