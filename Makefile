# `make demo`, `make test` and `make lint` each set up all that they need on Debian 12 or 13.
# `make install` builds the C library alone.
PYTHON ?= python3
VENV = .venv
BIN = $(VENV)/bin

RUN_PACKAGES = ca-certificates gcc libc6-dev python3 python3-dev python3-venv libvulkan-dev \
    libvulkan1 mesa-vulkan-drivers vulkan-validationlayers glslc libspirv-cross-c-shared0 \
    spirv-tools
TEST_PACKAGES = chromium chromium-common graphviz libglfw3-dev pkg-config xauth xvfb

EXTENSION = rendergraph/_cffi.abi3.so

.PHONY: demo test
demo: $(EXTENSION)
	$(BIN)/python -m rendergraph.demo -o build/demo.png

test: $(VENV)/extra-test
	$(BIN)/python -m pytest -n auto

$(VENV)/created: Makefile
	.ci/install-packages $(RUN_PACKAGES)
	$(PYTHON) -m venv $(VENV)
	touch $@

$(EXTENSION): $(VENV)/created pyproject.toml setup.py $(shell find csrc -type f ! -name '*.pyc')
	$(BIN)/python -m pip install --quiet --editable .
	mkdir -p build && touch $@

$(VENV)/extra-test: $(EXTENSION)
	.ci/install-packages $(TEST_PACKAGES)
	.ci/install-extras $(BIN)/python plot pandas test
	touch $@

include csrc/library.mk
include .ci/checks.mk
