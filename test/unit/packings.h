/* Random packed arrays, and random rows of them. */
#ifndef TEST_PACKINGS_H
#define TEST_PACKINGS_H

#include "encoding/packed.h"
#include "pages.h"

/* Measured numbers: runs, noise of any width, or stretches of both. */
extern EwahPacking random_packing(uint32_t rows);
extern void packing_free(EwahPacking *packing);

/* Consecutive positions below `rows`, or some of any density with repeats. */
extern EwahPositionList random_positions(uint32_t rows, uint32_t room[EWAH_BLOCK_ROWS]);

#endif
