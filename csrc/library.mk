# The C library without Python. Included by the top-level Makefile.
BUILD ?= build/c
CFLAGS ?= -O3 -g
C_LANGUAGE = -std=c11 -Icsrc/include -Icsrc
C_WARNINGS = -Wall -Wextra -Wshadow -Wvla -Wstrict-prototypes $(if $(CI),-Werror)
C_LIBS = -lm -ldl -pthread

LIBRARY_FOLDERS = $(wildcard $(addprefix csrc/,base pack graph verify memory vulkan))
LIBRARY_SOURCES = $(sort $(shell find $(LIBRARY_FOLDERS) -name '*.c'))
LIBRARY_OBJECTS = $(LIBRARY_SOURCES:%.c=$(BUILD)/%.o)

$(BUILD)/librendergraph.a: $(LIBRARY_OBJECTS)
	rm -f $@ && $(AR) rcs $@ $^

VERSION := $(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' rendergraph/__init__.py)
# Before 1.0, each minor version may change the binary interface.
ABI_VERSION = $(basename $(VERSION))
ifeq ($(shell uname -s),Darwin)
SHARED_LINK = librendergraph.dylib
SHARED_NAME = librendergraph.$(ABI_VERSION).dylib
SHARED_FLAGS = -dynamiclib -install_name @rpath/$(SHARED_NAME)
else
SHARED_LINK = librendergraph.so
SHARED_NAME = librendergraph.so.$(ABI_VERSION)
SHARED_FLAGS = -shared -Wl,-soname,$(SHARED_NAME) -Wl,--no-undefined
endif

$(BUILD)/$(SHARED_NAME): $(LIBRARY_OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) $(SHARED_FLAGS) $^ $(C_LIBS) -o $@

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

.PHONY: library install uninstall
library: $(BUILD)/librendergraph.a $(BUILD)/$(SHARED_NAME)

install: library
	install -d "$(DESTDIR)$(INCLUDEDIR)/rendergraph" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	install -m 644 csrc/include/rendergraph/*.h "$(DESTDIR)$(INCLUDEDIR)/rendergraph"
	install -m 644 $(BUILD)/librendergraph.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(BUILD)/$(SHARED_NAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SHARED_NAME) "$(DESTDIR)$(LIBDIR)/$(SHARED_LINK)"
	printf '%s\n' 'libdir=$(LIBDIR)' 'includedir=$(INCLUDEDIR)' '' 'Name: rendergraph' \
	    'Description: A render-graph compiler and Vulkan placed-memory allocator' \
	    'Version: $(VERSION)' 'Cflags: -I"$${includedir}"' 'Libs: -L"$${libdir}" -lrendergraph' \
	    'Libs.private: $(C_LIBS)' > "$(DESTDIR)$(LIBDIR)/pkgconfig/rendergraph.pc"

uninstall:
	rm -rf "$(DESTDIR)$(INCLUDEDIR)/rendergraph"
	rm -f $(foreach file,librendergraph.a $(SHARED_NAME) $(SHARED_LINK) pkgconfig/rendergraph.pc,\
	    "$(DESTDIR)$(LIBDIR)/$(file)")

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(C_LANGUAGE) $(C_WARNINGS) $(CFLAGS) -fPIC -fvisibility=hidden -DRG_BUILD_SHARED \
	    -MMD -MP -c $< -o $@

# A program of one file: make build/c/bin/benchmarks/chain builds benchmarks/chain.c.
$(BUILD)/bin/%: %.c $(BUILD)/librendergraph.a
	@mkdir -p $(@D)
	$(CC) $(C_LANGUAGE) $(C_WARNINGS) $(CFLAGS) -MMD -MP $< $(BUILD)/librendergraph.a $(C_LIBS) -o $@

# An engine with a window. It needs GLFW, the Vulkan loader and glslc.
WINDOW_SHADERS = $(patsubst %,$(BUILD)/%.inc,$(wildcard csrc/examples/window/shaders/*))

$(BUILD)/csrc/examples/%.inc: csrc/examples/%
	@mkdir -p $(@D)
	glslc -O -mfmt=c $< -o $@

$(BUILD)/bin/window: $(wildcard csrc/examples/window/*.[ch]) $(WINDOW_SHADERS) \
                     $(BUILD)/librendergraph.a
	@mkdir -p $(@D)
	$(CC) $(C_LANGUAGE) -I$(BUILD)/csrc/examples/window $(C_WARNINGS) $(CFLAGS) \
	    $(filter %.c %.a,$^) $$(pkg-config --cflags --libs glfw3 vulkan) $(C_LIBS) -o $@

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
