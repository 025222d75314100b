PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
STUBS := $(VENV)/stubs
LOWEST := build/lowest

# The tests start Headrace hundreds of times, and each start would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-quick test-lowest lint docs bench soak hil clean

demo: $(VENV)/.run
	$(BIN)/headrace demo --out build/demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto

test-quick: $(VENV)/.dev
	$(BIN)/pytest -n auto -m "not slow"

# The same tests, or those in TESTS, with each library at the lowest version that is allowed.
test-lowest: $(LOWEST)/.dev
	$(LOWEST)/bin/pytest $(or $(TESTS),-n auto)

lint: $(VENV)/.dev $(STUBS)/rp2 $(STUBS)/esp32
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	for port in rp2 esp32; do MYPYPATH=$(STUBS)/$$port $(BIN)/mypy --config-file firmware/mypy.ini \
		--custom-typeshed-dir $(STUBS)/$$port --cache-dir .mypy_cache/$$port || exit 1; done

docs: $(VENV)/.dev
	PYTHONPATH=tests $(BIN)/python -m support.reference

# Without PORT it runs on the virtual board. See docs/virtual-board.md before giving one.
hil: $(VENV)/.dev
	HIL_PORT="$(PORT)" HIL_RELAYS="$(RELAYS)" $(BIN)/pytest tests/hil

bench: $(VENV)/.dev
	status=0; for script in bench/*.py; do $(BIN)/python $$script || status=1; done; exit $$status

soak: $(VENV)/.dev
	PYTHONPATH=tests $(BIN)/python -m support.soak $(SOAK)

clean:
	rm -rf $(VENV) build

# The `sim` extra is a copy of Node, for a computer that has none of its own.
$(VENV)/.run: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -c "from headrace_sim.virtual import engine; exit(not engine.has_node_and_npm())" \
		|| $(BIN)/python -m pip install --quiet --editable ".[sim]"
	touch $@

$(VENV)/.dev: $(VENV)/.run
	$(BIN)/python -m pip install --quiet --editable ".[pv]" --group dev
	touch $@

$(LOWEST)/.dev: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	grep -oE '"[a-z0-9-]+>=[0-9a-z.]+' $< | tr -d '"' | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet "pip>=25.1"
	$(LOWEST)/bin/python -m pip install --quiet --editable ".[sim,pv]" --group dev -c $(LOWEST)/pins.txt
	touch $@

# Each port's stubs replace the standard library's, so each has a folder of its own.
$(STUBS)/%: | $(VENV)/.run
	$(BIN)/python -m pip install --quiet --target $@ "micropython-$*-stubs==1.29.0.post1"
