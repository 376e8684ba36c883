/*
 * A sieve: a list of steps that combines many bitmaps, one block of places at a time.
 *
 * The rows in between are kept in registers, which are plain words and stay in the CPU's
 * cache, so only the result is compressed.  A register knows which of its chunks have
 * rows, and no step reads a bitmap under the others.
 */
#ifndef EWAH_SIEVE_H
#define EWAH_SIEVE_H

#include "bitmap/bitmap.h"

/* Registers are numbered.  The result starts empty, and a step may overwrite the mask. */
#define EWAH_MASK_REGISTER 0
#define EWAH_RESULT_REGISTER 1
#define EWAH_FIRST_SPARE_REGISTER 2

typedef enum EwahSieveAction
{
	EWAH_SIEVE_SET, /* out = rows AND operand; out may be rows */
	EWAH_SIEVE_ADD, /* out = out OR (rows AND operand) */
	EWAH_SIEVE_CLEAR
} EwahSieveAction;

typedef struct EwahSieveStep
{
	EwahSieveAction action;
	uint32_t out;
	uint32_t rows;
	uint32_t operand; /* the number of a bitmap, or of a register */
	bool in_register;
	bool negated;	  /* stands for the operand's complement */
	uint32_t skipped; /* the steps after this one that can be left out if `out` is empty */
} EwahSieveStep;

/* Start from all zeros. */
typedef struct EwahSieve
{
	EwahSieveStep *steps;
	uint32_t nsteps;
	EwahBitmap *bitmaps;
	uint32_t nbitmaps;
} EwahSieve;

/* Takes over a bitmap, which may be paged, and returns its number. */
extern uint32_t ewah_sieve_bitmap(EwahSieve *sieve, EwahBitmap bitmap);
extern void ewah_sieve_step(EwahSieve *sieve, EwahSieveStep step);

/* Runs the sieve and frees it.  The mask is in memory, and lies within the `places`. */
extern EwahBitmap ewah_sieve_finish(EwahSieve *sieve, const EwahBitmap *mask, uint32_t places);

/* The places that a sieve works on for this mask. */
extern uint32_t ewah_sieve_places(const EwahBitmap *mask);

#endif
