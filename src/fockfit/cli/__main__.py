"""``python -m fockfit.cli``: the same as ``fockfit``."""

from fockfit.cli import main

if __name__ == "__main__":
    main()
