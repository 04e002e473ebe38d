PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs corpus bench bench-solve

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
	$(BIN)/gaslib solve --states --scenario winter examples/demo | \
		$(BIN)/gaslib plot examples/demo/demo.net - -o docs/demo.svg
	$(BIN)/gaslib plot examples/demo --compressor booster/turbo_1 -o docs/diagram.svg

corpus:
	$(PYTHON) tests/corpus.py "$(DOWNLOADS)" .corpus

# In an ordinary installation, since an editable one slows every start of Python.
bench:
	$(PYTHON) -m venv --clear .venv/bench
	rm -rf build
	.venv/bench/bin/pip install --quiet --disable-pip-version-check . xmlschema xmltodict
	.venv/bench/bin/python benchmarks/run.py $(BENCH_FLAGS)

bench-solve: .venv/has-tools
	$(BIN)/python benchmarks/solving.py $(BENCH_FLAGS)

.venv/has-gaslib: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-tools: .venv/has-gaslib
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
