# Formatters, linters and structural checks, over the product and its tests.

CODE_FOLDERS := $(wildcard $(ENGINE_FOLDERS) benchmarks cli simulator examples scripts tests make .ci)
files_named = $(sort $(shell find $(CODE_FOLDERS) -name '$1'))
C_FILES = config.h $(call files_named,*.[ch]) $(call files_named,*.cpp)
PYTHON_COMMANDS = scripts/compare scripts/figures scripts/grid
TYPED_PYTHON = $(wildcard .ci/*.py) tests/run.py \
    $(filter scripts/% tests/mutants/%,$(call files_named,*.py))

LINTERS := lint-format lint-python lint-shell lint-structure lint-headers lint-tidy
.PHONY: lint format $(LINTERS)
lint: ## check format, style, types, headers and the direction of includes
	@$(call need,engine rundb test lint)
	@$(MAKE) $(PARALLEL) --keep-going --output-sync $(LINTERS)

format: ## reformat the C code
	@clang-format -i $(C_FILES)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-python:
	@flake8 $(CODE_FOLDERS) $(PYTHON_COMMANDS)
	@mypy --strict --no-error-summary --scripts-are-modules --cache-dir $(BUILD)/mypy \
	    $(TYPED_PYTHON) $(PYTHON_COMMANDS)

lint-shell:
	@shellcheck .ci/run $(call files_named,*.sh)

lint-structure:
	@$(PYTHON) .ci/structure.py --schemes $(SCHEMES) --controls $(CONTROLS)
	@$(PYTHON) .ci/script_layers.py

# Each header must compile alone. Its warnings are left to the files that include it, since one that
# declares a hook for its includer to define would always have one.
HEADERS = $(call files_named,*.h)
lint-headers:
	@for header in $(HEADERS); do \
	    errors=$$($(CC) $(LANGUAGE) -Werror=implicit-function-declaration -DTAURUS_TESTING \
	        $(call variant_flags,$(VARIANT)) -fsyntax-only -include $$header -xc /dev/null 2>&1) || \
	    { printf '%s does not compile alone:\n%s\n' $$header "$$errors"; exit 1; }; done

# clang-tidy also reports clang's own warnings. A stamp saves checking a file again until it, a
# header or the configuration changes.
TIDY_FLAGS = $(LANGUAGE) $(WARNINGS) -Isystem -DTAURUS_TESTING $(VARIANT_LIST_FLAG) \
    $(SCHEME_LIST_FLAG) -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=25000
TIDY_INPUTS := .clang-tidy config.h $(call files_named,*.h)
TIDY_SOURCES := $(filter-out $(VARIANT_SOURCES),$(call files_named,*.c))

define tidy_rule
$1: $2 $(TIDY_INPUTS)
	$$(call show,TIDY) mkdir -p $$(@D) && \
	    clang-tidy --quiet $$< -- $$(TIDY_FLAGS) $3 && touch $$@
endef
tidy_flags_of = $(if $(filter $1,$(SCHEME_SOURCES)),$(HOOK_FLAGS)) \
    $(if $(filter simulator/%,$1),-DTAURUS_SIMULATED $(HOOK_FLAGS))
$(eval $(call tidy_rule,$(BUILD)/tidy/%.ok,%.c,$$(call tidy_flags_of,$$<)))
$(foreach v,$(COVERING_VARIANTS),\
    $(eval $(call tidy_rule,$(BUILD)/tidy/$v/%.ok,system/variant/%.c,$(call variant_flags,$v))))

# session.c has all of a control and a scheme in it, so it is enough for the other variants.
lint-tidy: $(TIDY_SOURCES:%.c=$(BUILD)/tidy/%.ok) \
    $(VARIANT_SOURCES:system/variant/%.c=$(BUILD)/tidy/$(firstword $(COVERING_VARIANTS))/%.ok) \
    $(COVERING_VARIANTS:%=$(BUILD)/tidy/%/session.ok)
