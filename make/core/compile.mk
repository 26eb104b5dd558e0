# Compiler flags, and the rules that make objects.
#
# Objects come in flavours, each in its own folder of $(BUILD): release for rundb, shared
# (position-independent) for the libraries, testing, which has the pause points, and three for
# make/core/simulator.mk. Within one, only system/variant/ is compiled once per variant.

BUILD := build$(if $(SANITIZE),/$(subst $(comma),-,$(SANITIZE)))
CFLAGS ?= $(if $(SANITIZE),-O1 -g1,-O2 -g)
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
# The python3 that is first on PATH often cannot see the modules that the system's packages install.
PYTHON := $(or $(PYTHON),/usr/bin/python3)
packages = CC=$(call quote,$(CC)) CPPFLAGS=$(call quote,$(CPPFLAGS)) make/packages.sh
need = $(packages) check $1
obtain = $(packages) install $1

ifeq ($(V),1)
show :=
else
show = @$(if $(findstring s,$(firstword -$(MAKEFLAGS))),,printf '  %-5s %s\n' $1 $@;)
endif

LANGUAGE := -std=gnu11 -D_GNU_SOURCE -I.
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
    -Werror=implicit-function-declaration $(if $(filter 1,$(WERROR)),-Werror)
CODE := -pthread -fvisibility=hidden -fno-plt

ifneq ($(SANITIZE),)
CODE += -fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer
# gcc warns at each fence that ThreadSanitizer does not model it.
WARNINGS += $(shell $(CC) -Werror -Wtsan -fsyntax-only -xc /dev/null 2>/dev/null && echo -Wno-tsan)
endif

FLAVOURS := release shared testing simulator timed random
release.flags :=
shared.flags := -fPIC -fno-semantic-interposition
PAUSE_POINTS := -DTAURUS_TESTING
# Every variant is compiled once more for its tests, so that is done in a hurry unless CFLAGS is given.
testing.flags := $(PAUSE_POINTS) $(if $(filter file,$(origin CFLAGS)),-O1 -g1)

# The checked forms of memcpy and longjmp would pass the hooks by, and refuse to change stacks.
FOR_SIMULATOR := -DTAURUS_SIMULATED -fno-pie -fplt -U_FORTIFY_SOURCE \
    -D'_Thread_local=__attribute__((section("fiber_local")))'
HOOKS := $(FOR_SIMULATOR) -fsanitize=thread -U__SANITIZE_THREAD__ -Wno-tsan \
    --param tsan-instrument-func-entry-exit=0 -include simulator/prelude.h
simulator.flags := $(FOR_SIMULATOR) $(PAUSE_POINTS) -Wno-unused-parameter
timed.flags := $(HOOKS) -fsanitize-coverage=trace-pc -g1 -fdebug-prefix-map="$$$$PWD"=.
random.flags := $(HOOKS) $(PAUSE_POINTS) -g1

# The hooks are those that gcc calls.
SIMULATOR_CC ?= gcc
$(BUILD)/timed/%.o $(BUILD)/random/%.o: private override CC = $(SIMULATOR_CC)

ENGINE_LIBS := -lnuma -lxxhash -lm
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CODE) $(CPPFLAGS) $(CFLAGS)
LINKER = $(CC) $(CODE) $(CFLAGS) -Wl,--as-needed $(LDFLAGS)
LINK = $(call show,LINK) mkdir -p $(@D) && $(LINKER) -o $@ $(filter %.o,$^) $(filter %.a,$^)

ENGINE_FOLDERS := platform storage logging concurrency_control recovery system
sources_in = $(sort $(wildcard $(addsuffix /*.c,$1)))
VARIANT_SOURCES := $(call sources_in,system/variant)
# A library has its own scheme alone. rundb has the list of all, to know their options.
SCHEME_SOURCES := $(SCHEMES:%=logging/schemes/%.c)
SCHEME_LIST_SOURCES := logging/schemes/list.c $(SCHEME_SOURCES)
COMMON_SOURCES := $(filter-out $(VARIANT_SOURCES) $(SCHEME_LIST_SOURCES),\
    $(call sources_in,$(ENGINE_FOLDERS) $(ENGINE_FOLDERS:%=%/*)))
BENCHMARK_SOURCES := $(filter-out benchmarks/ceilings/%,$(call sources_in,benchmarks benchmarks/*))
SIMULATION_CLI_SOURCES := $(filter-out %/absent.c,$(call sources_in,cli/simulation))
CLI_SOURCES := $(filter-out $(SIMULATION_CLI_SOURCES),$(call sources_in,cli cli/*)) \
    $(SCHEME_LIST_SOURCES)

objects = $(patsubst %.c,$(BUILD)/$1/%.o,$2)
engine_objects = $(call objects,$1,$(COMMON_SOURCES) logging/schemes/$(call log_of,$2).c) \
    $(patsubst system/variant/%.c,$(BUILD)/$1/$2/%.o,$(VARIANT_SOURCES))

# $(call record,TEXT) rewrites $@ only when TEXT differs, so that what depends on it is remade then.
record = @mkdir -p $(@D) && { printf '%s\n' $(call quote,$1) | cmp -s - $@ || \
    printf '%s\n' $(call quote,$1) >$@; }

$(BUILD)/flags: FORCE
	$(call record,$(COMPILE) $(LDFLAGS) $(foreach f,$(FLAVOURS),$($f.flags)))

$(BUILD)/source-list: FORCE
	$(call record,$(COMMON_SOURCES) $(VARIANT_SOURCES) $(BENCHMARK_SOURCES) $(CLI_SOURCES) \
	    $(call sources_in,simulator simulator/*))

SCHEME_LIST_FLAG := -D'FOR_EACH_SCHEME(X)=$(foreach s,$(SCHEMES),X($s))'
$(BUILD)/%/logging/schemes/list.o: private FILE_FLAGS = $(SCHEME_LIST_FLAG)
$(foreach f,$(FLAVOURS),$(call objects,$f,logging/schemes/list.c)): system/variant/list.mk

# A test looks at the registers that the release's code for this file leaves behind.
$(BUILD)/testing/platform/checksum_avx2.o: private FILE_FLAGS = -O2

# Hooks take what their interface says, whether or not they need it.
HOOK_FLAGS := -Wno-unused-parameter
$(foreach f,$(FLAVOURS),$(call objects,$f,$(SCHEME_SOURCES))): private FILE_FLAGS = $(HOOK_FLAGS)

$(BUILD)/packages-found: $(BUILD)/flags
	@$(call need,engine) && touch $@

# $(call object_rule,OBJECT_PATTERN,SOURCE_PATTERN,FLAGS)
define object_rule
$1: $2 $(BUILD)/packages-found
	$$(call show,CC) mkdir -p $$(@D) && $$(COMPILE) $3 $$(FILE_FLAGS) -MMD -MP -c -o $$@ $$<
endef

$(foreach f,$(FLAVOURS),\
    $(eval $(call object_rule,$(BUILD)/$f/%.o,%.c,$($f.flags)))\
    $(foreach v,$(ALL_VARIANTS),$(eval $(call object_rule,$(BUILD)/$f/$v/%.o,system/variant/%.c,\
        $($f.flags) $(call variant_flags,$v)))))

-include $(wildcard $(foreach f,$(FLAVOURS),$(BUILD)/$f/*/*.d $(BUILD)/$f/*/*/*.d))
