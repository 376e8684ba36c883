/* A column's histogram, and the order of values that follows from it. */
#ifndef EWAH_HISTOGRAM_H
#define EWAH_HISTOGRAM_H

#include "encoding/table.h"

/* Sets column->counts. */
extern void ewah_count_histogram(EwahColumn *column, uint32_t rows);

/* For each of n counts, its rank when the rarest comes first and ties keep their order. */
extern uint32_t *ewah_frequency_ranks(const uint32_t *counts, uint32_t n, uint32_t rows);

/* The chance that two rows drawn at random have the same value. */
extern double ewah_collision_chance(const EwahColumn *column, uint32_t rows);

#endif
