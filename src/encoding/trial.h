/*
 * Trials: what a coding of a column would cost, judged by running Algorithm 1's
 * step over a few windows of consecutive rows.
 */
#ifndef EWAH_TRIAL_H
#define EWAH_TRIAL_H

#include "encoding/code_book.h"
#include "encoding/table.h"

/* A window's first word is not counted: it only shows which runs are already open. */
#define EWAH_WINDOW_ROWS (4 * EWAH_WORD_BITS)

/* A marker is a branch that the CPU often guesses wrong; literals go through vectors. */
#define EWAH_MARKER_NANOSECONDS 8.0
#define EWAH_LITERAL_NANOSECONDS 0.3

/* For each row of the segment. */
typedef struct EwahCost
{
	double bytes;
	double nanoseconds; /* of reading the bitmaps of a random row's value */
} EwahCost;

typedef struct EwahTrial
{
	EwahCodeBook book;
	float *share;	/* for each bitmap, the share of rows that set it */
	uint32_t *last; /* for each bitmap, its last non-zero place * 2 + whether that was all ones */
	uint32_t place;
} EwahTrial;

/* `rank_of_id` is NULL when ranks are ids. */
extern EwahTrial ewah_trial_begin(const EwahColumn *column, uint32_t rows,
								  const uint32_t *rank_of_id, EwahCoding coding);
extern EwahCost ewah_trial_run(EwahTrial *trial, const uint32_t *ranks, uint32_t windows);
extern void ewah_trial_end(EwahTrial *trial);

/* How many windows a segment of this size can afford for each trial. */
extern uint32_t ewah_trial_windows(uint32_t rows, const EwahOptions *options);

/* The values of k that the options leave open. */
extern EwahRange ewah_k_choices(uint32_t values, const EwahOptions *options);

/* What turns a column's EwahCost into one number, in bytes a row, to be minimised. */
typedef struct EwahScale
{
	uint32_t rows;
	bool weighs_time;
	double unavoidable_nanoseconds;
} EwahScale;

extern EwahScale ewah_scale(const EwahColumn *column, uint32_t rows, const EwahOptions *options);
extern double ewah_score(const EwahScale *scale, const EwahCoding *coding, EwahCost cost);

/* Tries each k on the rows as they stand, sets column->coding, and returns its score. */
extern double ewah_choose_coding(EwahColumn *column, uint32_t rows, const EwahOptions *options);

#endif
