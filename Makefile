PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs bench

demo: .venv/has-gaslib
	$(BIN)/gaslib info examples/demo
	$(BIN)/gaslib validate examples/demo
	$(BIN)/gaslib balance-check examples/demo

test: .venv/has-tools
	$(BIN)/pytest --numprocesses auto

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-tools
	$(BIN)/python -m docs.generate
	$(BIN)/gaslib plot examples/demo --scenario winter -o docs/demo.svg
	$(BIN)/gaslib plot examples/demo --compressor booster/turbo_1 -o docs/diagram.svg

bench: .venv/has-tools
	$(BIN)/python benchmarks/run.py

.venv/has-gaslib: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-tools: .venv/has-gaslib
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
