#include "cli/simulation.h"

const struct simulation *const simulation = NULL;
