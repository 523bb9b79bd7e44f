PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
PYTEST := -m pytest -q --numprocesses logical --maxprocesses 8 --dist worksteal

.PHONY: demo test test-lowest lint wheel-check clean

demo: $(VENV)/.run
	mkdir -p demo
	$(BIN)/quac correct examples/indian_pines.hdr demo/indian_pines.hdr --report demo/indian_pines.html --overwrite
	$(BIN)/quac correct examples/olinda.tif demo/olinda.tif --report demo/olinda.html --overwrite
	@echo
	@echo "Open demo/olinda.html and demo/indian_pines.html in a browser to see the results."
	@echo "The reflectance is in demo/olinda.tif and demo/indian_pines.img, for QGIS or ENVI."

test: $(VENV)/.dev
	$(BIN)/python -m compileall -q quac_cli
	$(BIN)/python $(PYTEST)

test-lowest: $(LOWEST)/.dev
	$(LOWEST)/bin/python $(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

wheel-check: $(VENV)/.dev
	$(BIN)/python .ci/check_install.py

clean:
	rm -rf $(VENV) $(LOWEST) demo dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q quac_cli
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(BIN)/python -m compileall -q quac_cli
	touch $@ $(VENV)/.run

$(LOWEST)/.dev: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	touch $@
