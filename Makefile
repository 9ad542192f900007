# Each target sets up .venv first. `make run ARGS="case=sys6 algo=gpac"` passes settings on.
PYTHON ?= python3
ARGS ?= case=sys15 algo=bfo12
BIN := .venv/bin
# The schema, the readers, the validator, each rule by hand, and the Python interface.
QUICK := tests/case tests/results tests/model tests/api tests/read tests/exact tests/study/test_rivers.py \
	tests/study/test_markets_and_limits.py --ignore tests/read/test_pypsa.py -k "not brute_force"

.PHONY: install run test quick slow lint docs paper benchmark cuda-check gpu-report

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt torch==2.13.0
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

run: install
	$(BIN)/python -m gspso $(ARGS)

# Many tests start the command anew, and would each compile it where Python writes no bytecode.
test: install
	$(BIN)/python -m compileall -q gspso
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not slow"

slow: install
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

quick: install
	$(BIN)/python -m pytest -q -n 2 --dist worksteal $(QUICK)

docs: install
	$(BIN)/python -m sphinx -q --fail-on-warning --fresh-env docs build/docs

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: install
	$(BIN)/python -m gspso.paper

benchmark: install
	$(BIN)/pip install --quiet -c constraints.txt -e ".[peers]"
	$(BIN)/python -m benchmarks

cuda-check: install
	$(BIN)/python -m benchmarks.cuda_check

# .venv has the build of PyTorch that pip finds for torch==2.13.0. With another, run the module from there.
gpu-report: install
	$(BIN)/python -m benchmarks.gpu_report
