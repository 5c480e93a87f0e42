# The checks beyond `make test`. Included by the top-level Makefile.
JOBS = $(shell nproc)
FUZZ_RUNS ?= 20000
FUZZ_OPTIONS ?= -seed=1 -runs=$(FUZZ_RUNS)

C_FILES = $(shell find csrc tests benchmarks -name '*.[ch]')
C_TESTS = $(basename $(wildcard tests/c/test_*.c))
THREAD_TESTS = $(basename $(wildcard tests/c/test_*threads*.c))
FUZZERS = $(basename $(wildcard tests/fuzz/fuzz_*.c))

SANITIZE = -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
# The sanitizers' shadow memory needs less address randomisation than some kernels use.
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)

.PHONY: lint test-c test-fuzz test-windows test-sanitized test-debian test-packaging

$(VENV)/extra-lint: $(VENV)/extra-test
	.ci/install-packages clang-tidy
	.ci/install-extras $(BIN)/python lint
	touch $@

lint: $(VENV)/extra-lint
	$(MAKE) -s $(WINDOW_SHADERS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@echo clang-format; $(BIN)/clang-format --dry-run --Werror $(C_FILES)
	@echo clang-tidy; printf '%s\n' $(filter %.c,$(C_FILES)) | \
	    xargs -P $(JOBS) -I {} clang-tidy --quiet {} -- $(C_LANGUAGE) \
	    -I$(BUILD)/csrc/examples/window 2>/dev/null

# $(call run-programs,FOLDER,COMPILER,FLAGS,PROGRAMS,ARGUMENTS)
define run-programs
	.ci/install-packages $(RUN_PACKAGES) clang libclang-rt-dev
	$(MAKE) -s -j $(JOBS) BUILD=$(1) CC=$(2) CFLAGS='$(3)' $(addprefix $(1)/bin/,$(4))
	@for program in $(4); do echo $$program; \
	    $(FIXED_ADDRESSES) $(1)/bin/$$program $(5) || exit 1; done
endef

test-c:
	$(call run-programs,build/address,clang,$(SANITIZE),$(C_TESTS))
	$(call run-programs,build/thread,clang,-O1 -g -fsanitize=thread,$(THREAD_TESTS))
	$(MAKE) -s -j $(JOBS) $(patsubst %.c,$(BUILD)/bin/%,$(wildcard benchmarks/*.c))

# For a long run: make test-fuzz FUZZ_OPTIONS=-max_total_time=600
test-fuzz:
	$(call run-programs,build/fuzz,clang,$(SANITIZE) -fsanitize=fuzzer,$(FUZZERS), \
	    $(FUZZ_OPTIONS) -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=build/fuzz/)

# Only Vulkan's headers may be seen, not the rest of /usr/include.
test-windows:
	.ci/install-packages libvulkan-dev gcc-mingw-w64-x86-64
	mkdir -p build/windows/include
	ln -sf /usr/include/vulkan /usr/include/vk_video build/windows/include/
	$(MAKE) -s -j $(JOBS) BUILD=build/windows CC=x86_64-w64-mingw32-gcc AR=x86_64-w64-mingw32-ar \
	    CFLAGS='-O2 -isystem build/windows/include' build/windows/librendergraph.a
	x86_64-w64-mingw32-gcc -shared -o build/windows/rendergraph.dll \
	    -Wl,--whole-archive build/windows/librendergraph.a -Wl,--no-whole-archive

# $(call copy-tree,FOLDER): the sources again, for a build of another kind, with ../shared beside.
define copy-tree
	rm -rf $(1) && mkdir -p $(1)/tree && ln -s $(abspath ../shared) $(1)/shared
	tar -c --exclude='*.so' --exclude=__pycache__ .ci csrc docs notebooks rendergraph tests \
	    benchmarks *.in *.md *.py *.toml Makefile | tar -x -C $(1)/tree
endef

# Python is not instrumented, so the runtime is preloaded, and the C tests check for leaks.
test-sanitized: $(VENV)/extra-lint
	$(call copy-tree,build/sanitized)
	cd build/sanitized/tree && CC=gcc CFLAGS='$(SANITIZE)' \
	    $(abspath $(BIN))/python setup.py --quiet build_ext --inplace
	cd build/sanitized/tree && ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	    LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)" \
	    $(FIXED_ADDRESSES) $(abspath $(BIN))/python -m pytest -q -n auto -m 'not other_tools'

# Debian's own NumPy, cffi and pytest, with nothing from PyPI.
test-debian:
	.ci/install-packages $(RUN_PACKAGES) $(TEST_PACKAGES) python3-cffi python3-hypothesis \
	    python3-numpy python3-pytest python3-setuptools
	$(call copy-tree,build/debian)
	cd build/debian/tree && /usr/bin/python3 setup.py --quiet build_ext --inplace && \
	    /usr/bin/python3 -m pytest -q -m 'not other_tools'

test-packaging: $(VENV)/extra-lint
	.ci/install-packages git
	.ci/check-packages $(abspath $(BIN))/python
