PYTHON ?= python3
BIN := .venv/bin
FOLDERS := firmware spec golden hdl boards sim host

.PHONY: demo test verify lint types

demo: .venv/product
	$(BIN)/python examples/demo.py out

test: .venv/tools
	$(BIN)/pytest -n auto

verify: .venv/tools
	$(BIN)/pytest -n auto -m slow

lint: .venv/tools types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir, so it is shown the folders under the name they install as.
types:
	mkdir -p build/mypy/ctsat
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/mypy/ctsat/$$folder; done
	$(BIN)/mypy $(FOLDERS:%=-p ctsat.%) -p tools

.venv/product: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

.venv/tools: .venv/product
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@
