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

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(C_LANGUAGE) $(C_WARNINGS) $(CFLAGS) -fPIC -fvisibility=hidden -DRG_BUILD_SHARED \
	    -MMD -c $< -o $@

# A program of one file: make build/c/bin/benchmarks/chain builds benchmarks/chain.c.
$(BUILD)/bin/%: %.c $(BUILD)/librendergraph.a
	@mkdir -p $(@D)
	$(CC) $(C_LANGUAGE) $(C_WARNINGS) $(CFLAGS) -MMD $< $(BUILD)/librendergraph.a $(C_LIBS) -o $@

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
