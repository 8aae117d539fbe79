# Every target sets up .venv first, so a fresh clone needs only Python 3.11+ and make.
#   make run ARGS=noisy_cat      make run EXTRAS=cgan      make test ARGS="-k wigner"
PYTHON ?= python3
CORES ?= all
WORKERS ?= 2
EXTRAS ?=
ARGS ?=

export PATH := $(CURDIR)/.venv/bin:$(PATH)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
BASE := .venv/.installed $(EXTRAS:%=.venv/.installed-%)
SMK := Snakefile workflow/rules
# Each worker takes whole files, which share their fits, and one thread, as the matrices are small.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS) --dist loadfile

.PHONY: run report test test-quick test-slurm test-lowest test-newest lint format bench schema docs tutorials
.NOTPARALLEL:

run: $(BASE)
	$(BIN)/snakemake $(ARGS) --cores $(CORES)

report: run
	$(BIN)/snakemake $(ARGS) --report report.html

test: $(BASE) .venv/.installed-dev
	$(PYTEST) $(ARGS)

test-quick: $(BASE) .venv/.installed-dev
	$(PYTEST) -m "not slow and not slurm" $(ARGS)

# Needs root and the Debian packages that tests/studies/local-slurm.sh names.
test-slurm: $(BASE) .venv/.installed-dev
	$(BIN)/python -m pytest -m slurm tests/studies $(ARGS)

# The tests in an environment of their own: on the lower bounds of pyproject.toml, which
# constraints-lowest.txt pins, or on the newest versions that it allows.
test-lowest: VERSIONS := -c constraints-lowest.txt
test-lowest: WARNINGS := -W ignore::DeprecationWarning # old libraries call newer ones in old ways
test-newest: VERSIONS := --upgrade --upgrade-strategy eager
test-lowest test-newest: test-%:
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --disable-pip-version-check $(VERSIONS) -e ".[test,cgan]"
	PATH="$(CURDIR)/.venv-$*/bin:$$PATH" .venv-$*/bin/python -m pytest $(WARNINGS) $(ARGS)

lint: $(BASE) .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check $(SMK)
	$(BIN)/snakemake --lint

format: $(BASE) .venv/.installed-dev
	$(BIN)/ruff format .
	$(BIN)/snakefmt $(SMK)

bench: $(BASE) .venv/.installed-dev .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

schema: $(BASE)
	$(BIN)/python -m docs.generate

# The manual as a site: open docs/_build/index.html. A broken link is an error.
docs: $(BASE) .venv/.installed-docs
	$(BIN)/sphinx-build -q -W -n docs docs/_build

# Rewrite the outputs and pictures of the README and the tutorials, and the notebook.
tutorials: $(BASE) .venv/.installed-docs
	$(BIN)/python docs/tutorials/follow.py $(ARGS)

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fockfit needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) -e .
	@touch $@

.venv/.installed-%: pyproject.toml constraints.txt | .venv/.installed
	$(INSTALL) -e ".[$*]"
	@touch $@
