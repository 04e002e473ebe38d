PYTHON ?= python3
BIN := .venv/bin

PLOT := $(BIN)/gaslib plot examples/demo .venv/states.jsonl

.PHONY: demo test test-slow lint docs corpus bench bench-solve bench-simulate bench-transient bench-plot verdicts

demo: .venv/has-gaslib
	$(BIN)/gaslib info examples/demo
	$(BIN)/gaslib validate examples/demo
	$(BIN)/gaslib balance-check examples/demo
	$(BIN)/gaslib solve --states examples/demo -o .venv/states.jsonl
	$(BIN)/gaslib solve --format text --scenario peak examples/demo
	$(PLOT) -o .venv/demo.html
	@echo "Open .venv/demo.html in a browser to see the states."

test: .venv/has-tools
	$(BIN)/pytest --numprocesses auto -m 'not slow'

test-slow: .venv/has-tools .venv/has-peers
	$(BIN)/pytest --numprocesses auto -m slow

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/has-tools
	$(BIN)/python -m docs.generate
	$(BIN)/gaslib solve --states examples/demo -o .venv/states.jsonl
	$(PLOT) --scenario peak -o docs/demo.svg
	$(PLOT) --scenario peak --compressor booster/turbo_1 -o docs/diagram.svg
	$(BIN)/gaslib transient examples/demo --scenario winter --schedule examples/demo/day.csv | \
		$(BIN)/gaslib plot examples/demo - --id plant --id works -o docs/day.svg
	rm -rf .venv/mine && $(BIN)/gaslib from-csv examples/blending --out-dir .venv/mine
	printf '%s\n' 'time,electrolyser [MW]' 0:00,0 7:00,0 11:00,90 14:00,90 18:00,0 36:00,0 > .venv/sun.csv
	$(BIN)/gaslib transient .venv/mine --set grid=60barg --schedule .venv/sun.csv | \
		$(BIN)/gaslib plot .venv/mine - --id tee --id town -o docs/blending.svg
	$(PLOT) -o .venv/demo.html
	$(BIN)/python docs/screenshot.py .venv/demo.html docs/page.png

corpus:
	$(PYTHON) tests/corpus.py "$(DOWNLOADS)" .corpus

# In an ordinary installation, since an editable one slows every start of Python.
bench:
	$(PYTHON) -m venv --clear .venv/bench
	rm -rf build
	.venv/bench/bin/pip install --quiet --disable-pip-version-check '.[solve]' xmlschema xmltodict
	.venv/bench/bin/python benchmarks/run.py $(BENCH_FLAGS)

bench-solve: .venv/has-tools
	$(BIN)/python benchmarks/solving.py $(BENCH_FLAGS)

bench-simulate: .venv/has-peers
	.venv/peers/bin/python benchmarks/simulating.py

bench-transient: .venv/has-peers
	.venv/peers/bin/python benchmarks/transient.py

bench-plot: .venv/has-tools
	$(BIN)/python benchmarks/drawing.py

verdicts: .venv/has-tools
	$(BIN)/python benchmarks/library.py $(BENCH_FLAGS)

.venv/has-gaslib: setup.cfg
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[solve,plot]'
	touch $@

.venv/has-tools: .venv/has-gaslib
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

# pandapipes pins versions of NumPy and SciPy, so it gets an environment of its own.
.venv/has-peers: .venv/has-gaslib
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --disable-pip-version-check --editable '.[solve]' \
		pandapipes numba
	touch $@
