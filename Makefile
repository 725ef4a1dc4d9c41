PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test lint browser

example: .venv/.core
	$(BIN)/exactquant design normal --p 0.1,0.2,0.3,0.4 --digits 50

# Many tests start the command afresh, so its bytecode is written first, even where Python is told not to write any.
test: .venv/.test
	$(BIN)/python -m compileall -q exactquant
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs Chromium: on the path, named by CHROMIUM, or from `.venv/bin/playwright install chromium`.
browser: .venv/.browser
	$(BIN)/python -m pytest -q tests/browser/drive_page.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[test]"
	touch $@ .venv/.core

.venv/.browser: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[browser]"
	touch $@ .venv/.test .venv/.core
