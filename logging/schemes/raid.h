/* RAID-0: serial logging on the striped device. */
#pragma once

#include "logging/schemes/serial.h"
