/* Silo-R's TID: an epoch, then a count within it. Part of the on-disk format. */
#pragma once

#define TID_COUNT_BITS 24
