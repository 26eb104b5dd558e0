# `make help` lists the targets, and docs/building.md the settings.
#
# make/core/ says how things are compiled. Each make/<topic>.mk adds targets, and may use:
#
#   ALL_VARIANTS, VARIANT          every variant's name, and the chosen one
#   VARIANTS                       those to build and test: all, unless given on the command line
#   RUNDB, VARIANT_BINARIES        ./rundb, and $(BUILD)/bin/rundb-<variant> for VARIANTS
#   $(call engine_objects,F,V)     the engine of variant V in flavour F: release, shared or testing
#   $(call objects,F,SOURCES)      other sources' objects in that flavour
#   $(call test_engine,V)          an archive of V's testing engine and the benchmarks
#   $(call crash_program,V)        the crash suite linked with it
#   $(call simulated_rundb,V)      V's rundb for --machine
#   $(call simulated_tests,V)      V's crash suite and interleavings, on the simulator
#   $(LINK) ... $(ENGINE_LIBS)     links $@ from the objects and archives in $^
#   $(PYTHON)                      the interpreter for the scripts and the tests
#   $(call need,GROUPS)            a command that names the missing packages (see make/packages.sh)
#   $(call obtain,GROUPS)          one that installs them
#   $(MAKE) $(PARALLEL)            a sub-make on all cores
#
# A comment that starts with ## after a target is its line in `make help`.

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all variants clean help FORCE

all: ## build ./rundb for config.h, or for CC_ALG=... LOG_ALGORITHM=... LOG_TYPE=...

include make/core/variants.mk
include make/core/compile.mk
include make/core/programs.mk
include make/core/simulator.mk
include $(sort $(wildcard make/*.mk))

all: $(RUNDB)

variants: $(RUNDB) $(VARIANT_BINARIES) ## build ./rundb and every variant, in build/bin

clean: ## delete all that was built
	rm -rf $(BUILD) $(RUNDB)

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-16s %s\n", $$1, $$2 }' \
	    Makefile $(sort $(wildcard make/*.mk))

# `make -s print-ALL_VARIANTS` shows a variable.
print-%: FORCE
	@printf '%s\n' $(call quote,$($*))
