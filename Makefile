# Every target sets up .venv first, so a fresh clone needs only Python 3.11+ and make.
#   make run ARGS=noisy_cat      make run EXTRAS=cgan      make test ARGS="-k wigner"
PYTHON ?= python3
CORES ?= all
EXTRAS ?=
ARGS ?=

export PATH := $(CURDIR)/.venv/bin:$(PATH)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
BASE := .venv/.installed $(EXTRAS:%=.venv/.installed-%)
SMK := Snakefile workflow/rules

.PHONY: run report test test-slurm lint format bench schema
.NOTPARALLEL:

run: $(BASE)
	$(BIN)/snakemake $(ARGS) --cores $(CORES)

report: run
	$(BIN)/snakemake $(ARGS) --report report.html

test: $(BASE) .venv/.installed-dev
	$(BIN)/python -m pytest $(ARGS)

# Needs root and Debian's slurmctld, slurmd, slurm-client and munge.
test-slurm: $(BASE) .venv/.installed-dev
	$(BIN)/python -m pytest -m slurm tests/studies $(ARGS)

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
	$(BIN)/python -m fockfit.studies.manual

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fockfit needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) -e .
	@touch $@

.venv/.installed-%: pyproject.toml constraints.txt | .venv/.installed
	$(INSTALL) -e ".[$*]"
	@touch $@
