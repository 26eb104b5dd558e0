# `make mutants`: see docs/testing.md.

.PHONY: mutants
mutants: ## take out each rule of the protocol, and see a test fail (ONLY=regex, SAMPLE=N, SEED=N)
	@$(call need,engine test)
	@PYTHONPATH=tests $(PYTHON) -m mutants $(call bench_option,ONLY,only) \
	    $(call bench_option,SAMPLE,sample) $(call bench_option,SEED,seed)
