# Builds the decoder into $(OUT) with $(CC). The Makefile at the top runs this one, from there, once for each target.
OUT ?= build/decoder
WARNINGS ?= -Wall -Wextra
CFLAGS ?= -O3 -fwrapv -fPIC

OBJECTS := $(OUT)-objects
KERNELS := dithercodec/kernels dithercodec/dithering plugins/dithercodec_builtin/coders
HEADERS := $(wildcard decoder/*.h decoder/src/*.h decoder/src/*/*.h $(KERNELS:=/*.h) dithercodec/signals/*.h)
LIBRARY := $(patsubst decoder/%.c,$(OBJECTS)/%.o,$(wildcard decoder/src/*.c decoder/src/*/*.c))

# No fused multiply-add, so that every CPU rounds alike. The other two only let loops vectorise.
EXACT := -ffp-contract=off -fno-trapping-math -fno-math-errno
# The kernels are the package's own, and have an encoder that is not needed here. So they count as system headers.
INCLUDES := -Idecoder -Idecoder/src -I$(OBJECTS) $(addprefix -isystem ,dithercodec $(KERNELS))
COMPILE := $(CC) -std=gnu11 $(CFLAGS) $(EXACT) $(INCLUDES)
EXPORTS := malloc free dith_open dith_verify dith_decode_part dith_close

.PHONY: all always
.DELETE_ON_ERROR:
all: $(OUT)/libdith.a $(OUT)/dith.h $(OUT)/dithdec

$(OUT)/libdith.a: $(LIBRARY) | $(OUT)
	rm -f $@
	$(AR) rcs $@ $^

$(OUT)/dith.h: decoder/dith.h | $(OUT)
	cp $< $@

$(OUT)/%: decoder/%.c $(OUT)/libdith.a
	$(COMPILE) $(WARNINGS) $(LDFLAGS) $^ -lm -o $@

$(OUT)/dith.wasm: decoder/js/exports.c $(LIBRARY) | $(OUT)
	$(COMPILE) $(WARNINGS) -mexec-model=reactor -s $(EXPORTS:%=-Wl,--export=%) $^ -o $@

$(OBJECTS)/%.o: decoder/%.c $(HEADERS) $(OBJECTS)/blue_noise.inc $(OBJECTS)/command
	@mkdir -p $(@D)
	$(COMPILE) $(WARNINGS) -c $< -o $@

# It changes with the compiler or its flags, and then everything is built again.
$(OBJECTS)/command: always
	@mkdir -p $(@D)
	@echo '$(COMPILE)' | cmp -s - $@ || echo '$(COMPILE)' > $@

$(OBJECTS)/blue_noise.inc: dithercodec/dithering/blue_noise.npy
	@mkdir -p $(@D)
	tail -c 32768 $< | od -An -v -tu1 | sed 's/[0-9][0-9]*/&,/g' > $@

$(OUT):
	mkdir -p $@
