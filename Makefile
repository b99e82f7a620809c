PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install run test lint lock

# Compiled here, since a command starts twice as slowly where Python may not keep its bytecode.
install: $(INSTALLED)
	@$(BIN)/python -m compileall -q feederwise assetmgmt reliability outages feeders foundation migrations

# pip would compile on one core, and the packages' own tests too.
$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --require-hashes -r requirements.lock
	$(BIN)/python -m compileall -q -j 0 -x '/(tests|pip|mypy)/' .venv/lib
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

run: install
	$(BIN)/feederwise serve --demo $(ARGS)

test: install
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. Run it after changing the dependencies in pyproject.toml. The second file is for the image.
lock:
	uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --extra dev \
		--custom-compile-command "make lock" pyproject.toml -o requirements.lock
	uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --constraint requirements.lock \
		--no-annotate --custom-compile-command "make lock" pyproject.toml -o requirements-run.lock
