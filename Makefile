# Each target sets up what it needs in .venv. It takes only Python 3.11 or later.
PYTHON ?= python3
OUT ?= results/$(shell date +%Y-%m-%d-%H%M%S)
VENV := .venv/bin/python -m
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))

.PHONY: diagram view test lint bounds wheel benchmarks

diagram: .venv/has-base
	$(VENV) bml_od sweep --out "$(OUT)"

view: .venv/has-base
	$(VENV) bml_od view

test: .venv/has-dev
	$(VENV) pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/has-dev
	$(VENV) ruff check .
	$(VENV) ruff format --check .
	$(VENV) mypy

# The kernel's tests once more: with every access checked, and with the vectors of any processor.
bounds: .venv/has-dev
	NUMBA_BOUNDSCHECK=1 NUMBA_CPU_NAME=generic NUMBA_OPT=1 NUMBA_CACHE_DIR=.venv/bounds \
		$(VENV) pytest -q $(patsubst %,tests/lattice/test_%.py,twin twin_city locks saving strips mangled_states) \
		-k "not test_threads_change_nothing_beyond_the_paper"

wheel:
	.ci/wheel $(PYTHON)

benchmarks: .venv/has-benchmarks
	$(VENV) benchmarks

.venv/has-base: pyproject.toml .venv/has-python
	$(VENV) pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-%: pyproject.toml .venv/has-python
	$(VENV) pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@ .venv/has-base

# An environment that an older Python made, or that was left half made, is made again.
.venv/has-python:
	@$(PYTHON) -c '$(IS_RECENT)' || { \
		echo "bml_od needs Python 3.11 or later, and $(PYTHON) is $$($(PYTHON) -V 2>&1)." \
			"Name another, as in: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	@.venv/bin/python -c 'import pip; $(IS_RECENT)' 2>/dev/null || $(PYTHON) -m venv --clear .venv
	@touch $@
