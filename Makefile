PYTHON ?= python3
BIN := .venv/bin
PACKAGES := pagestore crawler dedup linkgraph search linksift
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test lint bench

run: .venv/.installed .venv/.kernels
	$(BIN)/linksift demo

test: .venv/.installed-dev .venv/.kernels
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-bench .venv/.kernels
	$(BIN)/python -m bench $(ARGS)

# numba notices a change only in a kernel's own file, not in the kernels and constants that it takes from others.
.venv/.kernels: $(shell grep -rl --include='*.py' 'pagestore.kernels' $(PACKAGES)) | $(BIN)/python
	@find $(PACKAGES) -name '*.nb[ic]' -delete
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "linksift needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing linksift into .venv"
	$(INSTALL) --editable .
	@touch $@

.venv/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing linksift and its $* extra into .venv"
	$(INSTALL) --editable '.[$*]'
	@touch .venv/.installed $@
