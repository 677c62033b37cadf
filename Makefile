# The front door. CMakeLists.txt describes the build.
#
#   make [PG_CONFIG=...]        build the extensions, the libraries and the ibeet command
#   make install [DESTDIR=...]  install them; the command, headers and libraries go under PREFIX
#   make CLIENT=OFF [TARGET]    the same, deps and package for the extensions alone, as on a database host
#   make installcheck           run the SQL tests on the server that the PG* variables name
#   make deps                   install the Debian packages that `make` needs
#
# These install what they lack, and use only throwaway servers:
#   make demo [SUITE=rlwe], portal, paper, estimates, test, check-deep, lint, fuzz [FUZZ_SECONDS=600], bench
#   make check-server-deep [PYTEST_FLAGS=...] [ASSERTING_PG=FOLDER]: the server tests, with ASan and assertions
#   make package, wheel, npm-package: into dist/
#   make check-systems [SYSTEMS=...], as root: the demo, the tests and the packages on fresh systems

PG_CONFIG ?= pg_config
PREFIX ?= /usr/local
BUILD ?= build
DEV_BUILD ?= build-dev
ASSERTING_PG ?= $(DEV_BUILD)-postgresql
CLIENT ?= ON
WERROR ?= OFF
SYSTEMS ?= bookworm trixie arm64 testing
SUITE ?= ntru
FUZZ_SECONDS ?= 600
JOBS ?= $(shell nproc)
PYTHON := /usr/bin/python3

export PG_CONFIG WERROR
MAKEFLAGS += --no-print-directory

# $(call configure,FOLDER,OPTIONS) and $(call build,FOLDER,TARGETS)
configure = cmake -S . -B $(1) --log-level=WARNING -DPG_CONFIG="$(PG_CONFIG)" -DCMAKE_INSTALL_PREFIX="$(PREFIX)" \
  -DIBEET_CLIENT=$(CLIENT) -DIBEET_WERROR=$(WERROR) $(2)
build = cmake --build $(1) --parallel $(JOBS) $(if $(2),--target $(2))
developer_build = $(call configure,$(DEV_BUILD),-DIBEET_DEVELOPER=ON) && $(call build,$(DEV_BUILD),$(1))
BUILD_PACKAGES := $(if $(filter OFF,$(CLIENT)),extension,build)
SHIPPED := ibeet_module ibeet_keys_module ibeet_cli

.PHONY: all install uninstall installcheck deps demo portal paper estimates test check-deep check-server-deep \
  check-systems lint lint-quick lint-tidy fuzz bench package wheel npm-package clean
.NOTPARALLEL:

all:
	$(call configure,$(BUILD))
	$(call build,$(BUILD))

install: all
	DESTDIR="$(DESTDIR)" cmake --install $(BUILD)

uninstall:
	sed 's|^|$(DESTDIR)|' $(BUILD)/install_manifest.txt | xargs --delimiter='\n' rm -f

installcheck:
	scripts/regress.sh $(BUILD)/regress

deps:
	@scripts/install-deps.sh $(BUILD_PACKAGES)

demo:
	@scripts/install-deps.sh build server
	@echo "Building in $(BUILD)/ ..."
	@$(MAKE) all >/dev/null
	@scripts/with-server.sh $(BUILD) examples/demo/run.sh $(SUITE)

portal:
	@scripts/install-deps.sh build server javascript
	@echo "Building in $(BUILD)/ ..."
	@$(MAKE) all >/dev/null
	@bindings/javascript/build.sh
	@scripts/with-server.sh $(BUILD) examples/portal/run.sh $(PORT)

paper:
	@scripts/install-deps.sh build test
	@$(call developer_build,ibeet_paper_demo) >/dev/null
	@$(DEV_BUILD)/bin/ibeet_paper_demo

estimates:
	@scripts/install-deps.sh python
	@$(PYTHON) analysis/estimates.py

test:
	@scripts/install-deps.sh build server test javascript python libraries
	$(call developer_build)
	bindings/javascript/build.sh
	ctest --test-dir $(DEV_BUILD) --parallel $(JOBS) --output-on-failure
	scripts/with-server.sh $(DEV_BUILD) scripts/regress.sh $(DEV_BUILD)/regress
	IBEET_BUILD=$(DEV_BUILD) $(PYTHON) -m pytest --numprocesses $(JOBS) --dist loadfile

# Other compilers and optimisation levels, Valgrind, and the sanitizers.
check-deep:
	@scripts/install-deps.sh build test clang
	scripts/check-builds.sh $(DEV_BUILD)-matrix
	scripts/build-sanitized.sh $(DEV_BUILD)-sanitize core_test
	RC_PARAMS=seed=1 $(DEV_BUILD)-sanitize/bin/core_test --gtest_brief=1

# The extensions under AddressSanitizer, in a PostgreSQL that is built with assertions, once, in ASSERTING_PG.
check-server-deep:
	@scripts/install-deps.sh build server test javascript python libraries postgresql-source
	scripts/build-postgresql.sh $(ASSERTING_PG)
	$(call developer_build)
	bindings/javascript/build.sh
	scripts/check-server-deep.sh $(ASSERTING_PG) $(DEV_BUILD) --numprocesses $(JOBS) --dist loadfile $(PYTEST_FLAGS)

check-systems:
	@scripts/install-deps.sh systems
	scripts/check-systems.sh $(SYSTEMS)

fuzz:
	@scripts/install-deps.sh build test clang
	scripts/fuzz.sh $(DEV_BUILD)-sanitize $(FUZZ_SECONDS)

lint: lint-quick lint-tidy

lint-quick:
	@scripts/install-deps.sh lint javascript python libraries test
	bindings/javascript/build.sh
	mkdir -p $(DEV_BUILD) && scripts/lint.sh $(DEV_BUILD) quick

# In a folder of its own, so that it can run beside a build.
lint-tidy:
	@scripts/install-deps.sh build test clang lint
	$(call configure,$(DEV_BUILD)-tidy,-DIBEET_DEVELOPER=ON)
	scripts/lint.sh $(DEV_BUILD)-tidy tidy

bench:
	@scripts/install-deps.sh build server test javascript
	@$(call developer_build,$(SHIPPED) ibeet_c ibeet_bench) >/dev/null
	@bindings/javascript/build.sh
	@IBEET_BUILD=$(DEV_BUILD) PYTHONPATH=. $(PYTHON) bench/run.py $(BENCH_FLAGS)

package:
	@scripts/install-deps.sh $(BUILD_PACKAGES) package
	@$(MAKE) all
	cpack --config $(BUILD)/CPackConfig.cmake -B dist

wheel:
	@scripts/install-deps.sh $(BUILD_PACKAGES) python
	$(PYTHON) -m pip wheel --no-index --wheel-dir dist ./bindings/python

npm-package:
	@scripts/install-deps.sh javascript
	bindings/javascript/build.sh
	mkdir -p dist && npm pack --silent --pack-destination dist ./bindings/javascript

clean:
	rm -rf $(addprefix bindings/javascript/,build dist node_modules) $(addprefix examples/portal/,build node_modules)
	rm -rf $(BUILD) $(DEV_BUILD) $(DEV_BUILD)-matrix $(DEV_BUILD)-sanitize $(DEV_BUILD)-deep $(DEV_BUILD)-postgresql \
	  $(DEV_BUILD)-tidy dist
