# `make bench`: see docs/performance.md.

BENCH_PROGRAMS := $(BUILD)/bin/ceilings $(BUILD)/bin/lv_speed $(BUILD)/bin/call_speed
BENCH_SIMULATORS = $(call SIMULATORS,no_wait-none no_wait-serial-command no_wait-taurus-command)
PLATFORM_OBJECTS := $(call objects,release,$(call sources_in,platform))

$(BUILD)/bin/ceilings: $(PLATFORM_OBJECTS) \
    $(call objects,release,$(call sources_in,benchmarks/ceilings) benchmarks/ycsb/zipf.c)
	$(LINK) $(ENGINE_LIBS)

$(BUILD)/bin/lv_speed: $(PLATFORM_OBJECTS) $(call objects,release,tests/speed/lv_speed.c logging/lv.c)
	$(LINK) $(ENGINE_LIBS)

$(BUILD)/bin/call_speed: $(call engine_objects,release,no_wait-taurus-command) \
    $(call objects,release,tests/speed/call_speed.c)
	$(LINK) -lsqlite3 $(ENGINE_LIBS)

test-programs: $(BENCH_PROGRAMS)

bench_option = $(if $($1),--$2 $(call quote,$($1)))

.PHONY: bench
bench: ## measure the speed targets (PEER=folder of peers' binaries, ONLY=regex, ROUNDS=3)
	@$(call need,engine rundb test)
	@$(MAKE) $(PARALLEL) variants $(BENCH_PROGRAMS) $(BENCH_SIMULATORS)
	@PYTHONPATH=scripts $(PYTHON) -m bench --bin $(BUILD)/bin $(call bench_option,PEER,peer) \
	    $(call bench_option,ONLY,only) $(call bench_option,ROUNDS,rounds) \
	    $(call bench_option,RUN_SECONDS,seconds) $(call bench_option,DIR,dir) \
	    $(call bench_option,OUT,out) $(call bench_option,RELEASE,release)
