# The power-loss suite for as long as you like. `make test` runs a short round of it.
#
# SECONDS and CUTS are totals, shared out among VARIANTS. Shells have a SECONDS of their own, so
# these count only on make's command line.

given = $(if $(filter command,$(origin $1)),$($1))
CRASH_VARIANTS := $(or $(filter-out %-none,$(VARIANTS)),$(VARIANTS))
crash_share = $$((($1 + $(words $(CRASH_VARIANTS)) - 1) / $(words $(CRASH_VARIANTS))))
CRASH_SECONDS := $(or $(call given,SECONDS),$(if $(call given,CUTS),,60))
CRASH_FLAGS = $(if $(CRASH_SECONDS),--seconds $(call crash_share,$(CRASH_SECONDS))) \
    $(if $(call given,CUTS),--cuts $(call crash_share,$(CUTS))) \
    $(if $(call given,SEED),--seed $(SEED)) $(if $(call given,REPEAT),--same-seed) \
    $(if $(call given,TRACE),--trace $(TRACE))

# A sanitizer has hooks of its own, so it takes real threads.
CRASH_THREADS := $(or $(call given,THREADS),$(if $(SANITIZE),real,simulated))
crash_on.real = $(call crash_program,$1)
crash_on.simulated = $(call simulated_crash,$1)
CRASH_PROGRAMS := $(foreach v,$(CRASH_VARIANTS),$(call crash_on.$(CRASH_THREADS),$v))

.PHONY: crashtest
crashtest: ## cut the power at random: SECONDS=60 or CUTS=N, SEED=N, THREADS=real, VARIANTS="..."
	$(if $(CRASH_PROGRAMS),,$(error THREADS=$(THREADS) is unknown: use simulated or real))
	@$(call need,engine crashtest)
	@$(MAKE) -s $(PARALLEL) $(CRASH_PROGRAMS)
	@failed=0; for program in $(CRASH_PROGRAMS); do $$program $(CRASH_FLAGS) || failed=1; done; \
	    exit $$failed
