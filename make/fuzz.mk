# libFuzzer targets for the readers of logs, checkpoints, manifests and workload files.
#
# A run is named <target>.<variant>, and keeps its corpus and what it finds in $(BUILD)/fuzz. Each
# scheme has its own replay, so logs are fuzzed in several variants.

FUZZ_SECONDS := 60
FUZZ_VARIANTS = $(filter-out %-none,$(COVERING_VARIANTS))
FUZZ_RUNS = $(addsuffix .$(VARIANT),workload manifest checkpoint) $(FUZZ_VARIANTS:%=log.%)
FUZZ_BUILD := $(BUILD)/fuzz
FUZZ_LINKED := tests/fuzz/entry.c tests/support/pause.c tests/support/trace.c
FUZZ_HELPERS := $(filter-out tests/fuzz/fuzz_%,$(call sources_in,tests/fuzz))

.PHONY: fuzz
fuzz: ## fuzz each reader for FUZZ_SECONDS (60), or only FUZZ_RUNS=log.occ-silor-data
	@$(call need,engine fuzz)
	@$(MAKE) $(PARALLEL) CC=clang SANITIZE=fuzzer-no-link,address,undefined BUILD=$(FUZZ_BUILD) \
	    $(FUZZ_RUNS:%=$(FUZZ_BUILD)/fuzzers/%)
	@$(MAKE) $(PARALLEL) $(FUZZ_RUNS:%=fuzz-%)

# A finding is kept, and the output names it. Give that file to the fuzzer to see it again.
# Once it is mended, it goes to tests/fuzz/mended/<run>-<name>, and every later run starts with it.
fuzz-%: FORCE
	@mkdir -p $(FUZZ_BUILD)/corpus/$* $(FUZZ_BUILD)/found
	@$(foreach f,$(wildcard tests/fuzz/mended/$*-*),cp $f $(FUZZ_BUILD)/corpus/$* &&) true
	@$(FUZZ_BUILD)/fuzzers/$* -max_total_time=$(FUZZ_SECONDS) -timeout=20 -max_len=8192 \
	    -artifact_prefix=$(FUZZ_BUILD)/found/$*- $(FUZZ_BUILD)/corpus/$* 2>$(FUZZ_BUILD)/$*.log || \
	    { grep -v '^#[0-9]*[[:space:]][A-Za-z]' $(FUZZ_BUILD)/$*.log | tail -n 100; exit 1; }
	@awk '$$2 == "DONE" { print "$*:", substr($$1, 2), "inputs,", $$4, "edges" }' $(FUZZ_BUILD)/$*.log

$(BUILD)/testing/fuzz-helpers.a: $(call objects,testing,$(FUZZ_HELPERS)) $(SUPPORT_OBJECTS)
	$(THIN_ARCHIVE)

define fuzzer_rule
$(BUILD)/fuzzers/%.$1: $(call objects,testing,tests/fuzz/fuzz_%.c $(FUZZ_LINKED)) \
    $(BUILD)/testing/fuzz-helpers.a $(call test_engine,$1)
	$$(LINK) -fsanitize=fuzzer $(ENGINE_LIBS)
endef
$(foreach v,$(ALL_VARIANTS),$(eval $(call fuzzer_rule,$v)))
.SECONDARY: $(call objects,testing,$(call sources_in,tests/fuzz))
