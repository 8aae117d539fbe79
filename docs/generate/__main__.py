"""Rewrite the config's JSON schema and the generated part of each page."""

import json

from docs.generate.pages import MARK, generated
from docs.generate.schema import SCHEMA, schema
from fockfit.studies.assets import HOME

if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(schema(), indent=1, sort_keys=True) + "\n", encoding="ascii")
    for page, text in generated().items():
        path = HOME / "docs" / page
        prose = path.read_text(encoding="utf-8").partition(MARK)[0]
        path.write_text(prose + MARK + text, encoding="utf-8")
