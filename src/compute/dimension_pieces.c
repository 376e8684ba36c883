/* Loading a dimension whole, or sorting it and loading it piece by piece. */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "utils/tuplesort.h"

#include "compute/dimension_pieces.h"

/* A sorted row is the plan's, and then these. */
enum
{
	WORD,
	COUNT,
	MORE_COLUMNS
};

/* With several pieces the sort and a chunk have an eighth of the memory each. */
#define SHARES 8

static Size
memory(int shares)
{
	return (Size) work_mem * 1024 / SHARES * shares;
}

EwahPieces *
ewah_pieces(EwahDimensionShape *shape, PlanState *plan, ParamExecData *shared)
{
	EwahPieces *pieces = palloc0(sizeof(EwahPieces));

	pieces->shape = shape;
	pieces->plan = plan;
	pieces->shared = shared;
	pieces->context = CurrentMemoryContext;
	pieces->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "ewah dimension row", ALLOCSET_SMALL_SIZES);
	return pieces;
}

static void
drop_chunk(EwahPieces *pieces)
{
	ewah_dimension_free(pieces->chunk);
	pieces->chunk = NULL;
}

static bool
is_shared(const EwahPieces *pieces)
{
	return pieces->shared != NULL &&
		   DatumGetPointer(pieces->shared->value) == (Pointer) pieces->piece;
}

/* The others may be using what is shared, and this plan may come to give other rows. */
void
ewah_pieces_forget(EwahPieces *pieces)
{
	if (!is_shared(pieces))
		ewah_dimension_free(pieces->piece);
	if (pieces->sort != NULL)
		tuplesort_end(pieces->sort);
	drop_chunk(pieces);
	pieces->shared = NULL;
	pieces->piece = NULL;
	pieces->sort = NULL;
}

void
ewah_pieces_release(EwahPieces *pieces)
{
	if (pieces->piece != NULL && !is_shared(pieces) &&
		(pieces->sort != NULL || pieces->piece->context->mem_allocated > memory(1)))
		ewah_pieces_forget(pieces);
}

static EwahDimension *
new_rows(EwahPieces *pieces, Size limit)
{
	MemoryContext outer = MemoryContextSwitchTo(pieces->context);
	EwahDimension *rows = ewah_dimension(pieces->shape, limit);

	MemoryContextSwitchTo(outer);
	return rows;
}

static void
make_slots(EwahPieces *pieces)
{
	int natts = pieces->shape->descriptor->natts;
	TupleDesc descriptor = CreateTemplateTupleDesc(natts + MORE_COLUMNS);

	for (int i = 1; i <= natts; i++)
		TupleDescCopyEntry(descriptor, (AttrNumber) i, pieces->shape->descriptor, (AttrNumber) i);
	for (int i = 1; i <= MORE_COLUMNS; i++)
		TupleDescInitEntry(descriptor, (AttrNumber) (natts + i), NULL, INT8OID, -1, 0);
	pieces->slot = MakeSingleTupleTableSlot(descriptor, &TTSOpsVirtual);
	pieces->sorted = MakeSingleTupleTableSlot(descriptor, &TTSOpsMinimalTuple);
}

static void
begin_sort(EwahPieces *pieces)
{
	MemoryContext outer = MemoryContextSwitchTo(pieces->context);
	AttrNumber column = (AttrNumber) (pieces->shape->descriptor->natts + WORD + 1);
	Oid less = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	if (pieces->slot == NULL)
		make_slots(pieces);
	pieces->sort =
		tuplesort_begin_heap(pieces->slot->tts_tupleDescriptor, 1, &column, &less, &collation,
							 &nulls_first, work_mem / SHARES, NULL, TUPLESORT_RANDOMACCESS);
	MemoryContextSwitchTo(outer);
}

/* The slot has the plan's columns already. */
static void
sort_row(EwahPieces *pieces, int64 word, int64 count)
{
	TupleTableSlot *slot = pieces->slot;
	int natts = pieces->shape->descriptor->natts;

	slot->tts_values[natts + WORD] = Int64GetDatum(word);
	slot->tts_values[natts + COUNT] = Int64GetDatum(count);
	slot->tts_isnull[natts + WORD] = slot->tts_isnull[natts + COUNT] = false;
	tuplesort_puttupleslot(pieces->sort, ExecStoreVirtualTuple(slot));
	ExecClearTuple(slot);
}

static void
spill(EwahPieces *pieces)
{
	const EwahDimension *piece = pieces->piece;

	begin_sort(pieces);
	for (uint32 row = 1; row < piece->rows; row++)
	{
		CHECK_FOR_INTERRUPTS();
		ewah_dimension_row(piece, row, pieces->slot->tts_values, pieces->slot->tts_isnull);
		sort_row(pieces, piece->words[row], piece->counts != NULL ? piece->counts[row] : 1);
	}
	ewah_dimension_free(pieces->piece);
	pieces->piece = NULL;
}

/* The equality is strict, so a row whose key is NULL meets nothing. */
static inline void
take_row(EwahPieces *pieces, const Datum *values, const bool *nulls)
{
	if (nulls[0])
		return;

	int64 word = ewah_key_word(&pieces->shape->equality.own, values[0]);
	int natts = pieces->shape->descriptor->natts;

	if (pieces->sort == NULL && ewah_dimension_is_full(pieces->piece))
		spill(pieces);
	if (pieces->sort == NULL)
	{
		ewah_dimension_add(pieces->piece, word, 1, values, nulls);
		return;
	}
	memcpy(pieces->slot->tts_values, values, natts * sizeof(Datum));
	memcpy(pieces->slot->tts_isnull, nulls, natts * sizeof(bool));
	sort_row(pieces, word, 1);
}

static void
finish_piece(EwahPieces *pieces)
{
	ewah_dimension_finish(pieces->piece);
	MemoryContextReset(pieces->scratch);
	pieces->most_bytes = Max(pieces->most_bytes, pieces->piece->context->mem_allocated);
	pieces->most_pieces = Max(pieces->most_pieces, pieces->number + 1);
}

static void
take_rows(EwahPieces *pieces)
{
	for (;;)
	{
		TupleTableSlot *row = ExecProcNode(pieces->plan);

		if (TupIsNull(row))
			return;
		slot_getallattrs(row);
		MemoryContextSwitchTo(pieces->scratch);
		take_row(pieces, row->tts_values, row->tts_isnull);
		if (!pieces->scratch->isReset)
			MemoryContextReset(pieces->scratch);
		MemoryContextSwitchTo(pieces->context);
	}
}

static void
take_batches(EwahPieces *pieces)
{
	int natts = pieces->shape->descriptor->natts;
	EwahDatums columns[INDEX_MAX_KEYS];
	Datum values[INDEX_MAX_KEYS] = {0};
	bool nulls[INDEX_MAX_KEYS] = {0};

	for (uint32 count; (count = pieces->next_rows(pieces->plan, columns)) > 0;)
	{
		MemoryContextSwitchTo(pieces->scratch);
		for (uint32 i = 0; i < count; i++)
		{
			for (int c = 0; c < natts; c++)
			{
				values[c] = columns[c].values[i];
				nulls[c] = columns[c].nulls[i];
			}
			take_row(pieces, values, nulls);
		}
		MemoryContextReset(pieces->scratch);
		MemoryContextSwitchTo(pieces->context);
	}
}

static void
run_plan(EwahPieces *pieces)
{
	MemoryContext outer = MemoryContextSwitchTo(pieces->context);

	/* With new parameters the plan starts over by itself. */
	if (pieces->plan_has_run && pieces->plan->chgParam == NULL)
		ExecReScan(pieces->plan);
	pieces->plan_has_run = true;
	pieces->piece = new_rows(pieces, memory(SHARES));
	if (pieces->next_rows != NULL)
		take_batches(pieces);
	else
		take_rows(pieces);
	MemoryContextSwitchTo(pieces->scratch);
	if (pieces->piece != NULL)
		finish_piece(pieces);
	else
		tuplesort_performsort(pieces->sort);
	MemoryContextSwitchTo(outer);
}

/* Reads the next row into pieces->sorted. */
static bool
read_sorted(EwahPieces *pieces, int64 *word)
{
	CHECK_FOR_INTERRUPTS();
	MemoryContextReset(pieces->scratch);
	if (!tuplesort_gettupleslot(pieces->sort, true, false, pieces->sorted, NULL))
		return false;
	slot_getallattrs(pieces->sorted);
	*word = DatumGetInt64(pieces->sorted->tts_values[pieces->shape->descriptor->natts + WORD]);
	return true;
}

static void
add_sorted(EwahPieces *pieces, EwahDimension *rows, int64 word)
{
	const TupleTableSlot *row = pieces->sorted;
	int64 count = DatumGetInt64(row->tts_values[pieces->shape->descriptor->natts + COUNT]);

	ewah_dimension_add(rows, word, count, row->tts_values, row->tts_isnull);
}

/* Ends early between two words, so that only a word with very many rows overflows. */
static void
load_piece(EwahPieces *pieces, int64 least)
{
	MemoryContext outer = MemoryContextSwitchTo(pieces->scratch);
	int64 last = least;
	int64 word;

	ewah_dimension_free(pieces->piece);
	pieces->piece = new_rows(pieces, memory(SHARES - 2));
	pieces->least = least;
	pieces->greatest = PG_INT64_MAX;
	pieces->overflows = false;
	for (tuplesort_markpos(pieces->sort); read_sorted(pieces, &word);
		 tuplesort_markpos(pieces->sort))
	{
		if (word < least)
			continue;
		if (word == last ? ewah_dimension_is_full(pieces->piece)
						 : pieces->piece->rows > 1 &&
							   ewah_dimension_bytes(pieces->piece) > pieces->piece->limit / 8 * 7)
		{
			pieces->greatest = last;
			pieces->overflows = word == last;
			break;
		}
		add_sorted(pieces, pieces->piece, word);
		last = word;
	}
	finish_piece(pieces);
	MemoryContextSwitchTo(outer);
}

void
ewah_first_piece(EwahPieces *pieces)
{
	bool has_run = pieces->piece != NULL;

	if (has_run && pieces->number == 0)
		return;
	pieces->number = 0;
	pieces->least = PG_INT64_MIN;
	pieces->greatest = PG_INT64_MAX;
	pieces->overflows = false;
	if (!has_run && pieces->shared != NULL)
		pieces->piece = (EwahDimension *) DatumGetPointer(pieces->shared->value);
	if (pieces->piece == NULL)
		run_plan(pieces);
	if (pieces->sort != NULL)
	{
		tuplesort_rescan(pieces->sort);
		load_piece(pieces, PG_INT64_MIN);
	}
	else if (pieces->shared != NULL)
		pieces->shared->value = PointerGetDatum(pieces->piece);
}

bool
ewah_next_piece(EwahPieces *pieces)
{
	if (pieces->greatest == PG_INT64_MAX)
		return false;
	pieces->number++;
	drop_chunk(pieces);
	tuplesort_restorepos(pieces->sort);
	load_piece(pieces, pieces->greatest + 1);
	return true;
}

void
ewah_first_chunk(EwahPieces *pieces)
{
	tuplesort_restorepos(pieces->sort);
	ewah_next_chunk(pieces);
}

void
ewah_next_chunk(EwahPieces *pieces)
{
	MemoryContext outer = MemoryContextSwitchTo(pieces->scratch);
	int64 word;

	drop_chunk(pieces);
	pieces->chunk = new_rows(pieces, Max(memory(1), 4 * ALLOCSET_DEFAULT_INITSIZE));
	while (!ewah_dimension_is_full(pieces->chunk) && read_sorted(pieces, &word) &&
		   word == pieces->greatest)
		add_sorted(pieces, pieces->chunk, word);
	ewah_dimension_finish(pieces->chunk);
	if (pieces->chunk->nkeys == 0)
		drop_chunk(pieces);
	MemoryContextSwitchTo(outer);
}

uint32
ewah_piece_find(const EwahPieces *pieces, Datum key, bool is_null)
{
	if (is_null)
		return pieces->number == 0 ? EWAH_NO_ROW : EWAH_ELSEWHERE;

	int64 word = ewah_key_word(&pieces->shape->equality.fact, key);

	return ewah_piece_has(pieces, word) ? ewah_dimension_find(pieces->piece, word, key)
										: EWAH_ELSEWHERE;
}
