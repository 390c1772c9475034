PYTHON ?= python3
BIN := .venv/bin
LINKS := loosely/vdm loosely/logic loosely/bridge loosely/prolog

.PHONY: demo system test lint bench

demo: .venv/.installed
	$(BIN)/loosely verify examples/lift.vdmsl; test $$? -eq 1

test: .venv/.developing system
	$(BIN)/pytest -q -n 2

# SWI-Prolog and Graphviz, which the graph tests need.
system:
	@sh scripts/install-system-packages.sh

lint: .venv/.developing | $(LINKS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: .venv/.developing system
	$(BIN)/python -m pip install -q -e '.[bench]'
	@status=0; for name in speed solving experiments explore graphs structures; do \
	    $(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

.venv/.developing: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	@touch $@ .venv/.installed

# mypy and import-linter find the subpackages only through these.
$(LINKS):
	ln -s ../$(notdir $@) $@
