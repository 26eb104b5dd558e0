/* Compares how often things were drawn with how often they should have been. */
#pragma once

#include "platform/base.h"

#include <math.h>

/*
 * Pearson's chi-squared, as standard deviations above its mean. Bins are joined until each expects
 * at least 20 draws. A draw from a bin that has no weight gives infinity.
 */
static inline double misfit(const uint64_t *counts, const double *weights, size_t bins)
{
    double draws = 0, total = 0;
    for (size_t i = 0; i < bins; i++) {
        if (counts[i] > 0 && weights[i] == 0)
            return INFINITY;
        draws += (double)counts[i];
        total += weights[i];
    }
    double sum = 0, joined = 0, seen = 0, expected = 0;
    for (size_t i = 0; i < bins; i++) {
        seen += (double)counts[i];
        expected += weights[i] / total * draws;
        if (expected >= 20 || i == bins - 1) {
            sum += (seen - expected) * (seen - expected) / fmax(expected, 20);
            joined++;
            seen = expected = 0;
        }
    }
    return (sum - joined) / sqrt(2 * joined);
}

#define MAX_MISFIT 5
