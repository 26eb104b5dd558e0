# Every concurrency control and every logging scheme. Each line names its partners among the lines
# above it. Every pair so made, with each of the scheme's log types, is a variant: it gets a rundb,
# libraries, all the tests, and a place in comparisons.
#
# A control is concurrency_control/<name>.h. A scheme is logging/schemes/<name>.h and <name>.c.
# A name has lower-case letters, digits and underscores only. A control is built with every log type,
# unless its line ends with those that it can serve.
#
#      control, name,     row versions,  schemes,  log types
#      scheme,  name,     log types,     controls
$(call control, no_wait,  single)
$(call control, occ,      single)
$(call control, mvcc,     multi)
$(call scheme,  none,     none,          no_wait occ mvcc)
$(call scheme,  serial,   data command,  no_wait occ mvcc)
$(call scheme,  raid,     data command,  no_wait occ mvcc)
$(call scheme,  central,  data command,  no_wait occ)
$(call scheme,  taurus,   data command,  no_wait occ mvcc)
$(call scheme,  plover,   data,          no_wait)
$(call scheme,  silor,    data,          occ)
$(call scheme,  rfa,      data,          no_wait occ)
$(call scheme,  poplar,   data,          occ)
$(call control, wait_die, single,        none serial taurus)
