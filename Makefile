# A thin wrapper around meson. `make` only builds; the targets that run something first install the
# Debian packages that are missing.
BUILD ?= build
MESON_FLAGS ?=
MAKEFLAGS += --no-print-directory
NODE_PACKAGES = tests/interop/node_modules/.package-lock.json

.PHONY: all demo test test-interop test-nic lint sanitize fuzz soak format clean
.NOTPARALLEL:

all: $(BUILD)/build.ninja
	@ninja -C $(BUILD) crumb >&2

$(BUILD)/build.ninja:
	@command -v meson >/dev/null || { echo "meson is missing: run tools/setup.sh" >&2; exit 1; }
	@meson setup $(BUILD) $(MESON_FLAGS) >&2

setup-%:
	@tools/setup.sh $*

$(NODE_PACKAGES): tests/interop/package-lock.json
	@cd tests/interop && npm ci --loglevel=error >&2

demo: setup-build all
	@$(BUILD)/crumb demo

test: setup-test $(BUILD)/build.ninja
	@ninja -C $(BUILD)
	@tests/run.py $(BUILD) unit e2e

test-interop: setup-interop $(NODE_PACKAGES) all
	@tests/run.py $(BUILD) interop

test-nic: setup-nic $(BUILD)/build.ninja
	@BUILD=$(BUILD) /usr/bin/python3 -m pytest -xv tests/nic

# FILES="a.c b.py" checks or formats only those.
lint: setup-lint $(NODE_PACKAGES) $(BUILD)/build.ninja
	@.ci/lint $(BUILD) $(FILES)

format: setup-lint
	@.ci/lint --format $(FILES)

sanitize: setup-lint
	@.ci/sanitize $(BUILD)

# TARGETS="packet trace" runs only those.
fuzz: setup-lint
	@.ci/fuzz $(BUILD)/fuzz $(or $(FUZZ_SECONDS),300) $(TARGETS)

soak: setup-test all
	@CRUMB=$(BUILD)/crumb SOAK_SECONDS=$(or $(SOAK_SECONDS),600) /usr/bin/python3 -m pytest -qs tests/soak
	@CRUMB=$(BUILD)/crumb KILLS=200 /usr/bin/python3 -m pytest -q tests/e2e/dataplane/disk/test_disk_faults.py

clean:
	rm -rf $(BUILD)
