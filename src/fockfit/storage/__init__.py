"""Our own formats, and their migrations. docs/formats.md describes the files."""
