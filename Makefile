# Each target sets up .venv first. `make run ARGS="case=sys6 algo=gpac"` passes settings on.
PYTHON ?= python3
ARGS ?= case=sys15 algo=bfo12
BIN := .venv/bin

.PHONY: install run test lint paper benchmark cuda-check

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt torch==2.13.0
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

run: install
	$(BIN)/python -m gspso $(ARGS)

test: install
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: install
	$(BIN)/python -m benchmarks.paper

benchmark: install
	$(BIN)/pip install --quiet -c constraints.txt -e ".[peers]"
	$(BIN)/python -m benchmarks

# A venv of its own, with the CUDA build of PyTorch and its Triton: about 6 GB. No GPU is needed.
.venv-cuda/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-cuda
	.venv-cuda/bin/pip install --quiet torch==2.14.1
	.venv-cuda/bin/pip install --quiet -e .
	touch $@

cuda-check: .venv-cuda/.installed
	.venv-cuda/bin/python -m benchmarks.cuda_check
