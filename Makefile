# `make run` and `make test` need only Python 3.11 or later, and build their own environment.
PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= all,dev
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install --quiet
LOWEST_INSTALL := .venv-lowest/bin/uv pip install --quiet --python .venv-lowest

.PHONY: run test test-lowest fuzz lint docs clean

run: $(VENV)/.plain
	$(BIN)/cosim run scenarios/recsim-miami.yml --fuse

test: $(VENV)/.with-$(EXTRAS)
	$(BIN)/pytest -n logical -ra $(PYTEST)

test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/pytest -n logical -ra $(PYTEST)

fuzz: $(VENV)/.with-$(EXTRAS)
	PYTHONPATH=tests OPENBLAS_NUM_THREADS=1 $(BIN)/python -m net.fuzz \
		$(if $(MINUTES),--minutes $(MINUTES)) $(if $(SEED),--seed $(SEED))

lint: $(VENV)/.with-$(EXTRAS) $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.with-docs
	$(BIN)/python docs/generate_models.py
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site

clean:
	rm -rf $(VENV) .venv-lowest

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@

# pip cannot choose the lowest versions, and uv can. The tools for tests stay at their newest.
.venv-lowest/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet uv
	$(LOWEST_INSTALL) --resolution lowest-direct --editable ".[cluster,rl]"
	$(LOWEST_INSTALL) --editable ".[dev]"
	touch $@
