PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: run test fmus lint lock clean

run: $(READY)  ## Co-simulate the six-area switching study into out/
	$(BIN)/pybridge run six-area-switching --out out

test: $(READY)  ## Run the tests
	$(BIN)/pytest -n auto

fmus: $(READY)  ## Export the library's plants into build/fmus/
	$(BIN)/pybridge build --all --out build/fmus

lint: $(READY)  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lock:  ## Pin the development environment anew (needs uv)
	uv pip compile pyproject.toml --group dev --universal --python-version 3.11 --no-header --no-annotate -qo requirements.lock

clean:
	rm -rf .venv build out

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pybridge needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@
