# Each target sets up .venv first. `make run ARGS="case=sys6 algo=gpac"` passes settings on.
PYTHON ?= python3
ARGS ?= case=sys15 algo=bfo12
BIN := .venv/bin
# `own` takes the PyTorch of $(PYTHON), and is the default where that can use a GPU. Anything else is handed to pip.
HAS_A_GPU := import torch; assert torch.__version__ >= '2.11' and torch.cuda.is_available()
TORCH ?= $(shell $(PYTHON) -c "$(HAS_A_GPU)" 2>/dev/null && echo own || grep '^torch==' constraints.txt)
OLDEST := $(shell sed -nE 's/^ *"(torch|highspy)>=([0-9.]+).*/\1==\2/p' pyproject.toml)
# The schema, the readers, the validator, each rule by hand, and the Python interface.
QUICK := tests/case tests/results tests/model tests/api tests/read tests/exact tests/study/test_rivers.py \
	tests/study/test_markets_and_limits.py --ignore tests/read/test_pypsa.py -k "not brute_force"

.PHONY: install run test quick slow oldest lint docs paper benchmark cuda-check gpu-report

install: .venv/.installed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	case "$(TORCH)" in \
	own) $(PYTHON) -c "import torch; print(torch.__path__[0] + '/..')" \
		> "$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')/own_torch.pth" ;; \
	*) $(BIN)/pip install --quiet $(TORCH) ;; \
	esac
	@# A CUDA build of PyTorch decides the versions of its own packages.
	if $(BIN)/python -c "import torch; exit(torch.version.cuda is None)"; \
	then grep -Ev '^(torch|cuda-.*|nvidia-.*)==' constraints.txt; else grep -v '^torch==' constraints.txt; \
	fi > .venv/constraints.txt
	$(BIN)/pip install --quiet -c .venv/constraints.txt -e ".[dev]"
	touch $@

run: install
	$(BIN)/python -m gspso $(ARGS)

# Many tests start the command anew, and would each compile it where Python writes no bytecode.
test: install
	$(BIN)/python -m compileall -q gspso
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not slow"

slow: install
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

# The tests with the lowest versions of PyTorch and HiGHS that pyproject.toml allows.
oldest: install
	$(BIN)/pip install --quiet --no-compile --upgrade --target build/oldest $(OLDEST)
	PYTHONPATH=$(CURDIR)/build/oldest $(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not slow"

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
	$(BIN)/pip install --quiet -c .venv/constraints.txt -e ".[peers]"
	$(BIN)/python -m benchmarks

cuda-check: install
	$(BIN)/python -m benchmarks.cuda_check

gpu-report: install
	$(BIN)/python -m benchmarks.gpu_report
