# Each target sets up what it needs in .venv. `make help` lists them.

PYTHON ?= python3
VENV ?= .venv
BOARD ?= microbit
FUZZ_SECONDS ?= 300
FUZZ_SEED ?= 0

BIN := $(VENV)/bin
C_FILES := $(shell find core_c firmware_sim pyalarm/core/glue tests fuzz tools -name '*.[ch]' 2>/dev/null)
BOUND := $(filter core_c/% firmware_sim/% pyalarm/%,$(C_FILES))
HOST_C := $(filter-out firmware_sim/boards/% tests/% fuzz/% tools/%,$(filter %.c,$(C_FILES))) \
	$(wildcard firmware_sim/boards/native/*.c)
INCLUDES := -Icore_c/include -Icore_c/src -Ifirmware_sim/app -Ifirmware_sim/usb
PACKAGES := build-essential gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm \
	gcc-riscv64-unknown-elf qemu-system-misc
# Node from elsewhere has its own npm, with which Debian's would conflict.
PACKAGES += $(if $(shell command -v node),,nodejs) $(if $(shell command -v npm),,npm)
# Each core has a worker, so BLAS threads would only compete with them.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto
TRAIN := $(BIN)/pyalarm train "$(PYALARM_DATA)/challenge2015" --no-compare
NETWORKS := --method fusion --set "databases=$(PYALARM_DATA)"
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: help demo test sweep firmware tools dev-tools lint bench size fuzz models packaging clean
.PHONY: generated fusion-model fusion-untuned-model

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12

demo: $(VENV)/installed ## judge a synthetic patient's alarms on the simulated board
	@$(BIN)/pyalarm demo

test: $(VENV)/with-test ## run the tests; PYALARM_DATA names a folder of real recordings
	$(PYTEST) --dist loadfile -m "not sweep"

sweep: $(VENV)/with-test ## run the exhaustive and the slow tests, which `make test` leaves out
	$(PYTEST) --dist worksteal -m sweep

firmware: $(VENV)/installed ## build/BOARD/pyalarm.elf, .hex and .uf2; takes BOARD, METHOD and MODEL
	$(BIN)/python -m pyalarm.firmware --board $(BOARD) --out build/$(BOARD) \
		$(if $(METHOD),--method $(METHOD)) $(if $(MODEL),--model "$(MODEL)")

tools: ## install the cross compilers, QEMU, Node and rp2040js (Debian, Ubuntu)
	$(SUDO) apt-get update -qq
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
		$(PACKAGES)
	$(PYTHON) -B -m pyalarm.device.rp2040js

dev-tools: PACKAGES += clang libclang-rt-dev clang-format cppcheck chromium git openssl
dev-tools: PACKAGES += cmake g++ qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
dev-tools: PACKAGES += haproxy prometheus
dev-tools: tools ## those, and what lint, fuzz and every test need

# The members of an example's PYALARM_STATE only give it size and alignment.
lint: $(VENV)/with-lint ## ruff, mypy, the floors, Biome, compiler warnings, clang-format and cppcheck
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	npx --yes @biomejs/biome@2.6.13 ci
	$(CC) -std=c99 -Wall -Wextra -Wconversion -Werror -fsyntax-only $(INCLUDES) $(HOST_C)
	clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --error-exitcode=1 --enable=warning,style,portability --inline-suppr \
		--suppress=unusedStructMember:'core_c/examples/*' \
		--std=c99 -j 2 $(INCLUDES) $(filter %.c,$(BOUND))

bench: $(VENV)/with-bench ## time each method and its peers on this host, on $PYALARM_DATA if set
	$(BIN)/pytest -q benchmarks $(BENCH_FLAGS)

size: $(VENV)/installed ## flash, RAM, stack and instructions or cycles of every image, against their budgets
	$(BIN)/python -m tools.size

fuzz: $(VENV)/installed ## fuzz the protocol, model loader, engine and front end, each for FUZZ_SECONDS
	$(BIN)/python -m tools.fuzz --seconds $(FUZZ_SECONDS) --seed $(FUZZ_SEED)

models: $(VENV)/with-train ## retrain every shipped model on $PYALARM_DATA
	@test -d "$(PYALARM_DATA)/challenge2015" || \
		{ echo "PYALARM_DATA must name a folder that holds challenge2015/" >&2; exit 2; }
	$(MAKE) -j2 --output-sync fusion-model fusion-untuned-model
	$(TRAIN) --method eerikainen -o pyalarm/models/eerikainen.model
	$(TRAIN) --method tsimenidis -o pyalarm/models/tsimenidis.model
	$(TRAIN) --method baumgartner --seed 1 -o pyalarm/models/baumgartner.model
	$(MAKE) generated

generated: $(VENV)/installed ## remake core_c's built-in model, its known answer, and the reasons' sentences
	$(BIN)/python -m tools.generate

fusion-model:
	$(TRAIN) $(wildcard $(PYALARM_DATA)/vtac) $(NETWORKS) -o pyalarm/models/fusion.model

fusion-untuned-model:
	$(TRAIN) $(NETWORKS) --set tune=no -o pyalarm/models/fusion-untuned.model

packaging: $(VENV)/with-lint ## install the wheel, the sdist and the git URL, and try each
	.ci/packaging $(BIN)/python

clean: ## remove everything that was built
	rm -rf $(VENV) build dist core_c/build *.egg-info pyalarm/core/_core.*

$(VENV)/installed: pyproject.toml setup.py $(BOUND)
	@echo "Installing pyalarm in $(VENV), which takes a minute the first time."
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/with-%: $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check "pyalarm[$*]"
	@touch $@
