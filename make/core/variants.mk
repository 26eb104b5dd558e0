# The variants that exist, and the one that config.h or the command line chooses.

comma := ,
space := $(subst ,, )
quote = '$(subst ','\'',$1)'
lower = $(shell printf %s $(call quote,$1) | tr A-Z a-z)
choices = $(subst $(space), or ,$(shell printf %s $(call quote,$1) | tr a-z A-Z))

# A variant is <cc>-<log>-<type>, or <cc>-<log> when nothing is logged.
variant_name = $1-$2$(patsubst %,-%,$(filter-out none,$3))
cc_of = $(word 1,$(subst -, ,$1))
log_of = $(word 2,$(subst -, ,$1))
type_of = $(or $(word 3,$(subst -, ,$1)),none)

CONTROLS :=
SCHEMES :=

define register_control
$(if $(filter single multi,$2),,$(error the control $1 must keep single or multi versions, not '$2'))
$(foreach s,$(filter-out $(SCHEMES),$3),$(error the control $1 names $s, which is no scheme above it))
CONTROLS += $1
$1.versions := $2
$(foreach t,$(filter-out none data command,$4),$(error the control $1 names $t, which is no log type))
$1.log_types := $(or $4,none data command)
$(foreach s,$3,$(eval $s.controls += $1))
endef
define register_scheme
$(foreach c,$(filter-out $(CONTROLS),$3),$(error the scheme $1 names $c, which is no control above it))
SCHEMES += $1
$1.types := $2
$1.controls := $3
endef
control = $(eval $(call register_control,$(strip $1),$(strip $2),$(strip $3),$(strip $4)))
scheme = $(eval $(call register_scheme,$(strip $1),$(strip $2),$(strip $3)))
include system/variant/list.mk

ALL_VARIANTS := $(strip $(foreach c,$(CONTROLS),$(foreach s,$(SCHEMES),\
    $(if $(filter $c,$($s.controls)),\
        $(foreach t,$(filter $($c.log_types),$($s.types)),$(call variant_name,$c,$s,$t))))))

variant_flags = -DVARIANT_CC='"$(call cc_of,$1)"' -DVARIANT_LOG='"$(call log_of,$1)"' \
    -DVARIANT_LOG_TYPE='"$(call type_of,$1)"' \
    -DVARIANT_DATA=$(if $(filter data,$(call type_of,$1)),1,0) \
    -DVARIANT_COMMAND=$(if $(filter command,$(call type_of,$1)),1,0) \
    -DVARIANT_MULTI_VERSION=$(if $(filter multi,$($(call cc_of,$1).versions)),1,0) \
    -DCC_HEADER='"concurrency_control/$(call cc_of,$1).h"' \
    -DSCHEME_HEADER='"logging/schemes/$(call log_of,$1).h"' \
    -DSCHEME_DESCRIPTION=$(call log_of,$1)_scheme

configured = $(shell awk '$$1 ~ /define$$/ && $$2 == "$1" { print $$3; exit }' config.h)
CC_ALG := $(call configured,CC_ALG)
LOG_ALGORITHM := $(call configured,LOG_ALGORITHM)
LOG_TYPE := $(call configured,LOG_TYPE)

# DBx1000's spellings.
alias.silo := occ
alias.hekaton := mvcc
alias.log_no := none
alias.log_batch := silor
canonical = $(or $(alias.$1),$(patsubst log_%,%,$1))

chosen_cc := $(call canonical,$(call lower,$(CC_ALG)))
chosen_log := $(call canonical,$(call lower,$(LOG_ALGORITHM)))
chosen_type := $(call canonical,$(call lower,$(LOG_TYPE)))

# $(call require,VALUE,ALLOWED,COMPLAINT)
require = $(if $(and $(filter 1,$(words $1)),$(filter $1,$2)),,$(error $3))
$(call require,$(chosen_cc),$(CONTROLS),CC_ALG=$(CC_ALG) is unknown: use $(call choices,$(CONTROLS)))
$(call require,$(chosen_log),$(SCHEMES),LOG_ALGORITHM=$(LOG_ALGORITHM) is unknown: use \
    $(call choices,$(SCHEMES)))
$(call require,$(chosen_type),data command,LOG_TYPE=$(LOG_TYPE) is unknown: use DATA or COMMAND)

# A scheme named on the command line brings what it needs, unless that is named there too.
given = $(filter command,$(origin $1))
implied = $(if $(and $(call given,LOG_ALGORITHM),$(if $(call given,$1),,yes)),\
    $(or $(filter $2,$3),$(firstword $3)),$2)
controls := $($(chosen_log).controls)
types := $($(chosen_log).types)
chosen_cc := $(strip $(call implied,CC_ALG,$(chosen_cc),$(controls)))
chosen_type := $(or $(filter none,$(types)),$(strip $(call implied,LOG_TYPE,$(chosen_type),$(types))))

$(call require,$(chosen_cc),$(controls),LOG_ALGORITHM=$(LOG_ALGORITHM) is built on \
    CC_ALG=$(call choices,$(controls)) and does not work with $(CC_ALG))
$(call require,$(chosen_type),$(types),LOG_ALGORITHM=$(LOG_ALGORITHM) can replay only \
    LOG_TYPE=$(call choices,$(types)) records and does not work with $(LOG_TYPE))
$(call require,$(chosen_type),$($(chosen_cc).log_types),system/variant/list.mk does not list \
    CC_ALG=$(CC_ALG) with LOG_TYPE=$(call choices,$(chosen_type)): use \
    $(call choices,$(filter-out none,$($(chosen_cc).log_types))))

VARIANT := $(call variant_name,$(chosen_cc),$(chosen_log),$(chosen_type))
VARIANTS := $(ALL_VARIANTS)
$(foreach v,$(VARIANTS),$(call require,$v,$(ALL_VARIANTS),$v is not a variant: use $(ALL_VARIANTS)))

# Enough variants to cover each concurrency control, log type and scheme, a newly listed one too.
# $(call cover,cc_of,NAMES,pick) gives a variant for each of those names that none has yet.
covering := no_wait-taurus-command mvcc-taurus-command occ-raid-command wait_die-serial-data
cover = $(foreach name,$(filter-out $(foreach v,$(covering),$(call $1,$v)),$2),\
    $(call $3,$(foreach v,$(ALL_VARIANTS),$(if $(filter $(name),$(call $1,$v)),$v))))
covering += $(call cover,log_of,$(SCHEMES),firstword)
covering += $(call cover,cc_of,$(CONTROLS),lastword)
COVERING_VARIANTS := $(filter $(covering),$(VARIANTS))
