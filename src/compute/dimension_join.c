/* Joining a batch to a dimension: in place if no row repeats, and else pair by pair. */
#include "postgres.h"

#include "common/int.h"

#include "compute/dimension_join.h"

typedef struct EwahJoinInput
{
	EwahInput base;
	const EwahDimensionColumn *column;
	int lane;
} EwahJoinInput;

static void
read_ids(EwahInput *base, const EwahBatch *batch, EwahVector *out)
{
	const EwahJoinInput *input = (EwahJoinInput *) base;
	const uint32 *rows = batch->lanes[input->lane];
	const uint32 *ids = input->column->ids;

	for (uint32 i = 0, n = batch->rows.count; i < n; i++)
		out->ids[i] = ids[rows[i]];
	out->form = EWAH_IDS;
	out->constant = false;
	out->has_nulls = false;
	out->scale = 0;
}

static Datum
value_of_id(EwahInput *base, uint32 id, bool *is_null)
{
	return ewah_dimension_value(((EwahJoinInput *) base)->column, id, is_null);
}

void
ewah_bind_dimension(EwahJoin *join, int first)
{
	int ncolumns = join->pieces->shape->ncolumns;

	join->inputs = palloc(ncolumns * sizeof(EwahJoinInput));
	for (int c = 0; c < ncolumns; c++)
	{
		join->inputs[c] =
			(EwahJoinInput){.base = {.read = read_ids, .value = value_of_id, .values_last = true},
							.lane = join->lane};
		ewah_bind_input(join->evaluator, first + c, &join->inputs[c].base);
	}
}

static void
use_rows(EwahJoin *join, const EwahDimension *rows)
{
	join->current = rows;
	for (int c = 0; c < rows->shape->ncolumns; c++)
	{
		EwahJoinInput *input = &join->inputs[c];

		input->column = &rows->columns[c];
		input->base.ids = input->column->values.count;
		input->base.generation++;
	}
}

void
ewah_use_piece(EwahJoin *join)
{
	use_rows(join, join->pieces->piece);
}

bool
ewah_join_repeats(const EwahJoin *join)
{
	return (join->type == JOIN_INNER || join->type == JOIN_LEFT) &&
		   (join->pieces->piece->next != NULL || join->pieces->overflows);
}

static void
find_by_ids(EwahJoin *join, const EwahVector *keys, uint32 n, uint32 *found)
{
	ewah_map_ids(&join->map, keys->ids, keys->constant ? 1 : n, found);
	for (uint32 i = 1; keys->constant && i < n; i++)
		found[i] = found[0];
}

static void
find_by_values(const EwahJoin *join, const EwahVector *keys, uint32 n, uint32 *found)
{
	for (uint32 i = 0; i < n; i++)
	{
		bool is_repeat =
			i > 0 && keys->datums[i] == keys->datums[i - 1] && keys->nulls[i] == keys->nulls[i - 1];

		found[i] = is_repeat ? found[i - 1]
							 : ewah_piece_find(join->pieces, keys->datums[i], keys->nulls[i]);
	}
}

/* Sets found[i] to the first row of the piece that the batch's i-th row meets. */
static void
find_rows(EwahJoin *join, const EwahBatch *batch, uint32 *found)
{
	const EwahVector *keys =
		join->key_input >= 0 ? ewah_input_vector(join->evaluator, join->key_input, batch) : NULL;

	if (keys == NULL || keys->form != EWAH_IDS)
		keys = ewah_datums(join->key, batch);

	MemoryContext outer = MemoryContextSwitchTo(join->pieces->scratch);

	if (keys->form == EWAH_IDS)
		find_by_ids(join, keys, batch->rows.count, found);
	else
		find_by_values(join, keys, batch->rows.count, found);
	MemoryContextReset(MemoryContextSwitchTo(outer));
}

static int64
multiply(int64 a, int64 b)
{
	int64 product;

	if (unlikely(pg_mul_s64_overflow(a, b, &product)))
		ereport(ERROR,
				(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE), errmsg("bigint out of range")));
	return product;
}

/* What each row of the dimension multiplies a weight by, or NULL if nothing does. */
static const int64 *
counts_of(const EwahJoin *join)
{
	return join->type == JOIN_INNER || join->type == JOIN_LEFT ? join->current->counts : NULL;
}

static void
join_in_place(const EwahJoin *join, EwahBatch *batch, const uint32 *found)
{
	const int64 *counts = counts_of(join);
	uint32 n = batch->rows.count;
	bool keep[EWAH_BATCH_ROWS];

	/* The rows that are kept are those from `least` on, fewer than `span` of them. */
	uint32 least = ewah_join_needs_match(join) ? EWAH_NO_ROW + 1 : EWAH_NO_ROW;
	uint32 span = join->type == JOIN_ANTI ? 1 : EWAH_ELSEWHERE - least;

	for (uint32 i = 0; i < n; i++)
		keep[i] = found[i] - least < span;
	if (counts != NULL)
	{
		for (uint32 i = 0; i < n; i++)
			batch->weights[i] = multiply(batch->is_weighted ? batch->weights[i] : 1,
										 keep[i] ? counts[found[i]] : 1);
		batch->is_weighted = true;
	}
	ewah_batch_keep(batch, keep);
}

/* The state of joining one batch pair by pair. */
typedef struct Pairing
{
	EwahJoin *join;
	EwahBatch *batch;
	EwahBatchCallback callback;
	void *argument;

	uint32 count;
	uint32 rows[EWAH_BATCH_ROWS]; /* of the dimension, for each pair */
	bool matched[EWAH_BATCH_ROWS];
} Pairing;

static void
fill_pairs(const Pairing *pairing, EwahBatch *pairs)
{
	const EwahBatch *batch = pairing->batch;
	const uint32 *places = pairs->lanes[pairs->nlanes - 1];
	const int64 *counts = counts_of(pairing->join);
	uint32 n = pairing->count;

	for (uint32 i = 0; i < n; i++)
		pairs->room[i] = batch->rows.positions != NULL ? batch->rows.positions[places[i]]
													   : batch->rows.first + places[i];
	for (int lane = 0; lane < pairs->nlanes - 1; lane++)
	{
		for (uint32 i = 0; i < n; i++)
			pairs->lanes[lane][i] =
				lane == pairing->join->lane ? pairing->rows[i] : batch->lanes[lane][places[i]];
	}
	pairs->is_weighted = batch->is_weighted || counts != NULL;
	for (uint32 i = 0; i < n && pairs->is_weighted; i++)
		pairs->weights[i] = multiply(batch->is_weighted ? batch->weights[places[i]] : 1,
									 counts != NULL ? counts[pairing->rows[i]] : 1);
	pairs->part = batch->part;
	pairs->rows = (EwahPositionList){n, pairs->room[0], pairs->room};
	ewah_batch_renew(pairs);
}

static void
pass_pairs(Pairing *pairing)
{
	const EwahJoin *join = pairing->join;
	EwahBatch *pairs = join->pairs;
	const uint32 *places = pairs->lanes[pairs->nlanes - 1];
	bool is_first[EWAH_BATCH_ROWS];

	CHECK_FOR_INTERRUPTS();
	if (pairing->count == 0)
		return;
	fill_pairs(pairing, pairs);
	pairing->count = 0;
	ewah_filter_batch(join->conditions, pairs);
	for (uint32 i = 0; i < pairs->rows.count; i++)
	{
		is_first[i] = !pairing->matched[places[i]];
		pairing->matched[places[i]] = true;
	}
	if (join->type == JOIN_SEMI && pairs->rows.count > 0)
		ewah_batch_keep(pairs, is_first);
	if (join->type != JOIN_ANTI && pairs->rows.count > 0)
		pairing->callback(pairs, pairing->argument);
}

static void
pair_rows(Pairing *pairing, const uint32 *found)
{
	const EwahJoin *join = pairing->join;
	const uint32 *next = join->current->next;
	uint32 *places = join->pairs->lanes[join->pairs->nlanes - 1];
	bool one_will_do = join->type == JOIN_SEMI || join->type == JOIN_ANTI;

	for (uint32 i = 0; i < pairing->batch->rows.count; i++)
	{
		uint32 row = found[i] != EWAH_ELSEWHERE ? found[i] : EWAH_NO_ROW;

		while (row != EWAH_NO_ROW && !(one_will_do && pairing->matched[i]))
		{
			places[pairing->count] = i;
			pairing->rows[pairing->count] = row;
			if (++pairing->count == EWAH_BATCH_ROWS)
				pass_pairs(pairing);
			row = next != NULL ? next[row] : EWAH_NO_ROW;
		}
	}
	pass_pairs(pairing);
}

/* Returns whether any of the batch's keys has the word whose rows overflow the piece. */
static bool
find_in_chunk(const Pairing *pairing, const EwahDimension *chunk, uint32 *found)
{
	EwahPieces *pieces = pairing->join->pieces;
	const EwahVector *keys = ewah_datums(pairing->join->key, pairing->batch);
	MemoryContext outer = MemoryContextSwitchTo(pieces->scratch);
	bool any = false;

	for (uint32 i = 0; i < pairing->batch->rows.count; i++)
	{
		bool has_word = !keys->nulls[i] && ewah_key_word(&pieces->shape->equality.fact,
														 keys->datums[i]) == pieces->greatest;

		found[i] = has_word && chunk != NULL
					   ? ewah_dimension_find(chunk, pieces->greatest, keys->datums[i])
					   : EWAH_NO_ROW;
		any |= has_word;
	}
	MemoryContextReset(MemoryContextSwitchTo(outer));
	return any;
}

static void
pair_with_chunks(Pairing *pairing)
{
	EwahPieces *pieces = pairing->join->pieces;
	uint32 found[EWAH_BATCH_ROWS];

	if (!find_in_chunk(pairing, NULL, found))
		return;
	for (ewah_first_chunk(pieces); pieces->chunk != NULL; ewah_next_chunk(pieces))
	{
		use_rows(pairing->join, pieces->chunk);
		ewah_batch_renew(pairing->batch);
		find_in_chunk(pairing, pieces->chunk, found);
		pair_rows(pairing, found);
	}
	ewah_use_piece(pairing->join);
	ewah_batch_renew(pairing->batch);
}

/* Leaves in the batch the rows that are kept for having no match. */
static pg_noinline void
join_by_pairs(EwahJoin *join, EwahBatch *batch, uint32 *found, EwahBatchCallback callback,
			  void *argument)
{
	Pairing pairing = {join, batch, callback, argument};
	bool keep[EWAH_BATCH_ROWS];

	pair_rows(&pairing, found);
	if (join->pieces->overflows)
		pair_with_chunks(&pairing);
	for (uint32 i = 0; i < batch->rows.count; i++)
	{
		keep[i] = !ewah_join_needs_match(join) && !pairing.matched[i] && found[i] != EWAH_ELSEWHERE;
		found[i] = EWAH_NO_ROW;
	}
	ewah_batch_keep(batch, keep);
}

void
ewah_apply_join(EwahJoin *join, EwahBatch *batch, EwahBatchCallback callback, void *argument)
{
	uint32 room[EWAH_BATCH_ROWS];
	uint32 *found = join->lane >= 0 ? batch->lanes[join->lane] : room;

	check_stack_depth();
	find_rows(join, batch, found);
	if (join->conditions != NIL || join->pieces->overflows || ewah_join_repeats(join))
		join_by_pairs(join, batch, found, callback, argument);
	else
		join_in_place(join, batch, found);
	if (batch->rows.count > 0)
		callback(batch, argument);
}
