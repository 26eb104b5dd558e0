# Every logging scheme. A line here gives the scheme in logging/scheme_<name>.h a rundb and
# libraries for each combination that it lists, the crash suite, and a place in comparisons.
# A name has lower-case letters, digits and underscores only.
#
#              name    replay order              concurrency controls  log types
$(call scheme, none,   recovery/replay_serial.c, no_wait occ mvcc,     none)
$(call scheme, serial, recovery/replay_serial.c, no_wait occ mvcc,     data command)
$(call scheme, raid,   recovery/replay_serial.c, no_wait occ mvcc,     data command)
$(call scheme, taurus, recovery/replay_taurus.c, no_wait occ mvcc,     data command)
$(call scheme, plover, recovery/replay_plover.c, no_wait,              data)
$(call scheme, silor,  recovery/replay_silor.c,  occ,                  data)
