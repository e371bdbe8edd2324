# Each target sets up what it needs in .venv. It takes only Python 3.11 or later.
PYTHON ?= python3
OUT ?= results/$(shell date +%Y-%m-%d-%H%M%S)
VENV := .venv/bin/python -m
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTEST := $(VENV) pytest --numprocesses auto --maxprocesses 4 --dist loadfile
QUICK := test_family.py test_layout.py compiled/test_digest.py \
	network/test_twin.py classic/test_classic.py::test_the_twin_agrees_cell_for_cell \
	$(patsubst %,lattice/test_%.py,seeded_runs twin twin_city saving worked_examples) \
	cli/test_commands.py cli/test_run_files.py sweeps/test_stored.py sweeps/test_any_model.py
SLOW := awkward_grids or any_sweep_replays or spreadsheet or open_elsewhere or without_locks

.PHONY: diagram view quick test lint bounds wheel benchmarks

diagram: .venv/has-base
	$(VENV) bml_od sweep --out "$(OUT)"

view: .venv/has-base
	$(VENV) bml_od view

# The tests that matter most. With the kernels cached, they take under two minutes on two cores.
quick: .venv/has-dev
	$(PYTEST) --examples 25 $(addprefix tests/,$(QUICK)) -k "not ($(SLOW))"

test: .venv/has-dev
	$(PYTEST)

lint: .venv/has-dev
	$(VENV) ruff check .
	$(VENV) ruff format --check .
	$(VENV) mypy

# The kernel's tests once more: with every access checked, and with the vectors of any processor.
bounds: .venv/has-dev
	NUMBA_BOUNDSCHECK=1 NUMBA_CPU_NAME=generic NUMBA_OPT=1 NUMBA_CACHE_DIR=.venv/bounds \
		$(VENV) pytest -q $(patsubst %,tests/lattice/test_%.py,twin twin_city locks saving strips mangled_states) \
		$(patsubst %,tests/network/test_%.py,twin stored recording informed) \
		--examples 60 -k "not test_threads_change_nothing_beyond_the_paper"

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
