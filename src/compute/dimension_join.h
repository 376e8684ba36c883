/* One join of a star, and what it does to a part and to a batch. */
#ifndef EWAH_DIMENSION_JOIN_H
#define EWAH_DIMENSION_JOIN_H

#include "compute/dimension_map.h"
#include "compute/expression.h"

/* For EXPLAIN ANALYZE: the ways in which a join can be applied to a part. */
typedef enum EwahJoinWay
{
	EWAH_THROUGH_BITMAPS,
	EWAH_THROUGH_MARKS,
	EWAH_THROUGH_LOOKUPS,
	EWAH_JOIN_WAYS
} EwahJoinWay;

typedef struct EwahJoin
{
	JoinType type; /* inner, left, semi or anti */
	EwahPieces *pieces;
	EwahKeyMap map;

	/* May the equality see the keys of rows that are dead, hidden or filtered out? */
	bool sees_all_keys;
	bool only_narrows; /* the part's rows go on to another join, in one pass */
	bool has_copies;   /* in the nodes for other partitions */

	EwahEvaluator *evaluator;
	EwahExpression *key;
	int key_input;	  /* the fact table's input that the key is, or -1 */
	List *conditions; /* what a pair of rows needs, besides equal keys, to be a match */
	List *filters;	  /* on the result */

	/* The batches' lane for the dimension's row, or -1 if no column is used. */
	int lane;
	const EwahDimension *current; /* whose rows those are */
	struct EwahJoinInput *inputs;
	EwahBatch *pairs; /* its last lane has the place of each pair's row in the batch before */

	/* For the current part. */
	double share; /* of the rows, those that the join is expected to keep */
	bool is_settled;

	int64 parts[EWAH_JOIN_WAYS];
} EwahJoin;

static inline bool
ewah_join_needs_match(const EwahJoin *join)
{
	return join->type == JOIN_INNER || join->type == JOIN_SEMI;
}

/* Binds the evaluator's inputs, from `first` on, to the dimension's columns. */
extern void ewah_bind_dimension(EwahJoin *join, int first);

/* Call this when the join has a new piece. */
extern void ewah_use_piece(EwahJoin *join);

/* Can a row of the fact table become several? */
extern bool ewah_join_repeats(const EwahJoin *join);

/* Calls back with the joined rows, in any number of batches, none empty.  Spoils `batch`. */
extern void ewah_apply_join(EwahJoin *join, EwahBatch *batch, EwahBatchCallback callback,
							void *argument);

/*
 * Takes from a part, where that pays, the rows that some join would drop.  Sets each join's
 * share, and settles those that have nothing left to do.
 */
extern void ewah_sift_for_joins(EwahJoin **joins, int njoins, EwahPart *part);

#endif
