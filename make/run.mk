.PHONY: run
run: ## install missing packages, build, run YCSB, recover it and compare the two states
	@$(call obtain,engine rundb)
	@$(MAKE) $(PARALLEL) all
	@make/demo.sh $(dir $(RUNDB))rundb $(call log_of,$(VARIANT))
