# Every target sets up what it needs in $(VENV). They need Python 3.11 or later and a C compiler.
PYTHON ?= python3
VENV ?= .venv
COUNT ?= 1000000
SEED ?= 1

BIN := $(VENV)/bin
KERNELS := $(shell find dithercodec plugins -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
ZIG := .venv-zig/bin/python -m ziglang
ZIG_VERSION := 0.17.1
VERSION := $(shell sed -n 's/^VERSION = "\(.*\)"/\1/p' dithercodec/version.py)
DECODER := $(MAKE) --no-print-directory -f decoder/Makefile

.PHONY: demo decoder decoder-aarch64 wasm test quick lint fuzz fuzz-decoder lowest bench pictures clean

# Round-trips a photo and a sound, or FILE=yours, into demo/.
demo: $(VENV)/has-demo
	$(BIN)/python tools/demo.py $${FILE:+"$$FILE"}

# The C library and the program dithdec, in build/decoder/. They need only a C compiler.
decoder:
	+$(DECODER)

# The same for 64-bit ARM, in build/aarch64/. The tests run it under qemu.
decoder-aarch64: .venv-zig/has-$(ZIG_VERSION)
	+$(DECODER) OUT=build/aarch64 CC='$(ZIG) cc -target aarch64-linux-musl' AR='$(ZIG) ar' CFLAGS='-O3 -g0'

# The npm package, in build/js/. Its compiler is Zig, from PyPI.
wasm: .venv-zig/has-$(ZIG_VERSION)
	+$(DECODER) OUT=build/wasm CC='$(ZIG) cc -target wasm32-wasi' CFLAGS='-O3 -g0 -msimd128' build/wasm/dith.wasm
	$(PYTHON) decoder/js/assemble.py build/wasm/dith.wasm $(VERSION) build/js

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n auto

# Without the slow tests: those that start processes, fuzz, or sweep many cases.
quick: $(VENV)/has-test
	$(BIN)/python -m pytest -n auto --dist worksteal -m 'not slow'

# The JavaScript's linter and type checker need Node.js 18.18 or later.
lint: $(VENV)/has-test $(VENV)/has-lint node_modules/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	npm run --silent lint

# COUNT mutated inputs under AddressSanitizer and UBSan. Needs gcc, on Linux.
fuzz: $(VENV)/has-fuzz
	CC=gcc CFLAGS='$(SANITIZERS) -fno-wrapv' LDFLAGS='$(SANITIZERS)' \
		$(BIN)/python setup.py -q build --build-base build/sanitized --build-lib build/sanitized/lib
	PYTHONPATH=build/sanitized/lib PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)" \
		$(BIN)/python tools/fuzz.py --count $(COUNT) --seed $(SEED)

# The same for the decoder in C.
fuzz-decoder: $(VENV)/has-test
	+$(DECODER) OUT=build/sanitized-decoder CC=gcc CFLAGS='-O2 -g $(SANITIZERS)' build/sanitized-decoder/fuzz
	$(BIN)/python tools/fuzz_decoder.py build/sanitized-decoder/fuzz --count $(COUNT) --seed $(SEED)

# The tests, with every dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) tools/lowest.py > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install -q -r .venv-lowest/pins.txt -e '.[test]'
	.venv-lowest/bin/python -m pytest -n auto

# Measures against the peers and rewrites the tables and the plots of docs/benchmarks.md.
bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py --update-docs

# Redraws the other pictures in docs/.
pictures: $(VENV)/has-test
	$(BIN)/python tools/pictures.py

clean:
	rm -rf $(VENV) .venv-lowest .venv-zig node_modules build dist demo *.egg-info
	find dithercodec plugins -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

.venv-zig/has-%:
	$(PYTHON) -m venv .venv-zig
	.venv-zig/bin/python -m pip install -q ziglang==$*
	touch $@

node_modules/installed: package.json
	npm install --silent
	touch $@

.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@
