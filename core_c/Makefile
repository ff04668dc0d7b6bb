# Builds the core alone, as build/libpyalarm.a. For another target, for example:
#   make CC=arm-none-eabi-gcc AR=arm-none-eabi-ar CFLAGS="-O2 -mcpu=cortex-m0 -mthumb" OUT=build/m0

OUT ?= build
CFLAGS ?= -O2
WARNINGS := -std=c99 -pedantic -Wall -Wextra -Wconversion -Wvla

SOURCES := $(sort $(wildcard src/*.c src/*/*.c src/*/*/*.c))
OBJECTS := $(addprefix $(OUT)/,$(subst /,-,$(SOURCES:src/%.c=%.o))) $(OUT)/pyalarm_model.o

$(OUT)/libpyalarm.a: $(OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

COMPILE = $(CC) $(WARNINGS) $(CFLAGS) -ffreestanding -ffunction-sections -fdata-sections -MMD -MP \
	-Iinclude -Isrc -c $< -o $@

# An archive knows its members by base name, so each object is named after its whole path.
.SECONDEXPANSION:
$(OUT)/%.o: src/$$(subst -,/,$$*).c
	@mkdir -p $(OUT)
	$(COMPILE)

$(OUT)/pyalarm_model.o: model/pyalarm_model.c
	@mkdir -p $(OUT)
	$(COMPILE)

$(OUT)/example: examples/example.c $(OUT)/libpyalarm.a
	$(CC) $(WARNINGS) $(CFLAGS) -Iinclude $^ -o $@

.PHONY: example clean
example: $(OUT)/example

clean:
	rm -rf $(OUT)

-include $(OBJECTS:.o=.d)
