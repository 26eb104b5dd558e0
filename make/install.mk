# The libraries, and installing and packing everything.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
OBJCOPY ?= $(shell $(CC) -print-prog-name=objcopy)

VERSION := $(shell awk -F '"' '/define TAURUS_VERSION / { print $$2 }' system/taurus.h)
SO := so.$(firstword $(subst ., ,$(VERSION)))
HEADER_PARTS := $(patsubst system/%,%,$(wildcard system/taurus/*.h))
SHIPPED := $(sort $(VARIANT) $(VARIANTS))

# This page lists the options of any scheme or workload that has been added to the tree.
MAN_PAGE := $(BUILD)/manual/rundb.1

libraries_of = $(foreach v,$1,$(BUILD)/lib/libtaurus-$v.a $(BUILD)/lib/libtaurus-$v.$(SO))

.PHONY: libraries install install-library uninstall dist
libraries: $(call libraries_of,$(SHIPPED))

# Both libraries come from one object in which all but the API is local, so that no name of ours
# can clash with one in the host program.
define library_object
$(BUILD)/shared/$1.o: $(call engine_objects,shared,$1) $(BUILD)/source-list
	$$(call show,LINK) $$(CC) -r -nostdlib -o $$@ $$(filter %.o,$$^) && \
	    $$(OBJCOPY) --localize-hidden $$@
endef
$(foreach v,$(ALL_VARIANTS),$(eval $(call library_object,$v)))

$(BUILD)/lib/libtaurus-%.a: $(BUILD)/shared/%.o
	$(call show,AR) mkdir -p $(@D) && rm -f $@ && $(AR) rcs $@ $<

$(BUILD)/lib/libtaurus-%.$(SO): $(BUILD)/shared/%.o
	$(LINK) -shared -Wl,-soname,$(@F) $(if $(SANITIZE),,-Wl$(comma)-z$(comma)defs) $(ENGINE_LIBS)

# rundb finds its variants at ../libexec/taurus from itself, so those two follow PREFIX alone.
staged = $(call quote,$(DESTDIR)$1)
bin = $(call staged,$(PREFIX)/bin)
libexec = $(call staged,$(PREFIX)/libexec/taurus)
lib = $(call staged,$(LIBDIR))
headers = $(call staged,$(INCLUDEDIR))
man = $(call staged,$(MANDIR)/man1)

# Outside the system's own folders, programs are told where the library is.
rpath = $(if $(filter /usr/lib% /lib%,$(LIBDIR)),, -Wl$(comma)-rpath$(comma)$${libdir})
pkg_config_path = $(call quote,$1=$(subst $(space),\$(space),$2))
pkg_config = printf '%s\n' $(call pkg_config_path,prefix,$(PREFIX)) \
    $(call pkg_config_path,libdir,$(LIBDIR)) $(call pkg_config_path,includedir,$(INCLUDEDIR)) '' \
    'Name: taurus-$1' 'Description: Durable in-memory transactions ($1)' 'Version: $(VERSION)' \
    'Cflags: -I$${includedir} -pthread' 'Libs: -L$${libdir}$(rpath) -ltaurus-$1 -pthread' \
    'Libs.private: $(ENGINE_LIBS)'

# $(call install_libraries,VARIANTS) also makes the chosen variant's the default ones.
define install_libraries
@install -d $(lib)/pkgconfig $(headers)/taurus
@install -m 644 system/taurus.h $(headers)
@install -m 644 $(HEADER_PARTS:%=system/%) $(headers)/taurus
@install -m 644 $(call libraries_of,$1) $(lib)
$(foreach v,$1,$(call install_names,$v))
@ln -sf libtaurus-$(VARIANT).a $(lib)/libtaurus.a
@ln -sf libtaurus-$(VARIANT).$(SO) $(lib)/libtaurus.so
@ln -sf taurus-$(VARIANT).pc $(lib)/pkgconfig/taurus.pc
endef

# The names by which the linker and pkg-config find one variant.
define install_names
@ln -sf libtaurus-$1.$(SO) $(lib)/libtaurus-$1.so
@$(call pkg_config,$1) | install -m 644 /dev/stdin $(lib)/pkgconfig/taurus-$1.pc

endef

ifneq ($(filter install install-% uninstall,$(MAKECMDGOALS)),)
$(if $(filter /%,$(firstword $(PREFIX))),,$(error PREFIX=$(PREFIX) must be an absolute path))
endif

SHIPPED_BINARIES := $(SHIPPED:%=$(BUILD)/bin/rundb-%)

install: libraries $(SHIPPED_BINARIES) $(MAN_PAGE) ## install all variants under DESTDIR and PREFIX
	$(call install_libraries,$(SHIPPED))
	@install -d $(bin) $(libexec) $(man)
	@install -m 755 $(SHIPPED_BINARIES) $(libexec)
	@install -m 755 $(BUILD)/bin/rundb-$(VARIANT) $(bin)/rundb
	@install -m 644 $(MAN_PAGE) $(man)/rundb.1
	@echo Installed $(words $(SHIPPED)) variants under $(call staged,$(PREFIX)), \
	    with $(VARIANT) as the default.

install-library: $(call libraries_of,$(VARIANT)) ## install the chosen variant's library alone
	$(call install_libraries,$(VARIANT))
	@echo Installed the library of $(VARIANT) under $(call staged,$(PREFIX)).

uninstall: ## remove what install put there
	@rm -f $(bin)/rundb $(headers)/taurus.h $(man)/rundb.1 $(libexec)/host.machine \
	    $(foreach v,$(ALL_VARIANTS),$(libexec)/rundb-$v $(libexec)/rundb-$v-simulated)
	@for name in taurus $(ALL_VARIANTS:%=taurus-%); do \
	    rm -f $(lib)/lib$$name.a $(lib)/lib$$name.so $(lib)/lib$$name.$(SO) \
	        $(lib)/pkgconfig/$$name.pc || exit; done
	@rm -f $(foreach part,$(HEADER_PARTS),$(headers)/$(part))
	@[ ! -d $(headers)/taurus ] || rmdir --ignore-fail-on-non-empty $(headers)/taurus
	@[ ! -d $(libexec) ] || rmdir --ignore-fail-on-non-empty $(libexec)

ARCHIVE := taurus-$(VERSION).tar.gz
DISTRIBUTED := Makefile README.md CHANGELOG.md LICENSE config.h setup.cfg .ci .clang-format .clang-tidy \
    .gitignore $(ENGINE_FOLDERS) benchmarks cli simulator docs examples make scripts tests

dist: ## pack the sources as taurus-<version>.tar.gz
	@tar --create --gzip --file $(call quote,$(ARCHIVE)) --sort=name --owner=0 --group=0 \
	    --exclude=__pycache__ --exclude='.*_cache' --transform 's,^,taurus-$(VERSION)/,S' \
	    $(DISTRIBUTED)
	@echo $(call quote,$(ARCHIVE))
