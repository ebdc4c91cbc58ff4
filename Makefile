PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo kernel test test-sanitised lint docs pictures bench soak fuzz no-dhcp-test vm-test vc4-test deb image lock

demo: $(VENV)/.run kernel
	$(BIN)/pixelspan demo

# ARGS="-n 0" runs one test at a time. Where bytecode is not kept, each of hundreds of processes would compile it.
test: $(VENV)/.dev kernel
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto $(ARGS)

# A sanitiser's report would be lost with the process if pytest captured its file descriptor.
test-sanitised: $(VENV)/.dev
	$(BIN)/python -m tests.support.sanitisers $(BIN)/pytest --capture=sys tests/kernel $(ARGS)

lint: $(VENV)/.dev node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint

# Rewrites the reference's tables of keys, commands and problems.
docs: $(VENV)/.dev
	$(BIN)/python -m docs.generate

pictures: $(VENV)/.dev kernel
	$(BIN)/python -m docs.pictures

# Options go in ARGS, as in: make bench ARGS="--quick sacn-512"
bench: $(VENV)/.bench kernel
	$(BIN)/python -m compileall -q bridge outputs protocols
	$(BIN)/python -m benchmarks $(ARGS)

soak: $(VENV)/.dev kernel
	$(BIN)/python -m benchmarks.soak $(ARGS)

fuzz: $(VENV)/.fuzz kernel
	$(BIN)/python -m fuzz $(ARGS)

# Takes eleven minutes, and next to no CPU.
no-dhcp-test: $(VENV)/.dev kernel
	PIXELSPAN_NO_DHCP_SECONDS=630 $(BIN)/pytest -n 2 --dist=load --timeout=900 -k no_dhcp_server tests/packaging/root

# KEY=FILE signs the package with that private SSH key.
deb: $(VENV)/.run
	$(BIN)/python -m pixelspan_build deb $(if $(KEY),--key "$(KEY)") $(ARGS)

# BASE=FILE is Raspberry Pi OS Lite.
image: $(VENV)/.run
	$(BIN)/python -m pixelspan_build image $(if $(BASE),--base "$(BASE)") $(if $(KEY),--key "$(KEY)") $(ARGS)

lock: $(VENV)/.run
	$(BIN)/python -m pixelspan_build lock

# ARGS chooses parts, as in: make vm-test ARGS="card updates"
vm-test: $(VENV)/.dev
	$(BIN)/python -m vm $(ARGS)

# ARGS="--commit 275034b" tests that commit's package.
vc4-test: $(VENV)/.dev
	$(BIN)/pytest vm/vc4 --timeout=1200 $(ARGS)

# A library is named after its sources, so one that loads is up to date.
kernel: $(VENV)/.run
	@$(BIN)/python -c 'from pixelspan.core.kernel import load_kernel; load_kernel()' 2>/dev/null \
		|| $(BIN)/python -m pixelspan_outputs.kernel.build

# These only check the dashboard, which has no build step.
node_modules/.package-lock.json: package-lock.json
	npm ci --silent --ignore-scripts

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run

$(VENV)/.bench $(VENV)/.fuzz: $(VENV)/.%: $(VENV)/.dev
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
