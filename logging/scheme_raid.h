/* RAID-0: serial logging on the striped device. */
#pragma once

#define SERIAL_LAYOUT LOGS_STRIPED
#include "logging/scheme_serial.h"
