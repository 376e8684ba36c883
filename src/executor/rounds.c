/* Reading parts into groups, setting groups aside, and handing them out. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"

#include "executor/rounds.h"
#include "storage/keep.h"

/* Setting a group aside, and finishing it once more, costs as much as adding a few hundred rows. */
#define ROWS_PER_GROUP_SET_ASIDE 16384

/* A table that has this many groups, and nearly one for each row, only misses the CPU's cache. */
#define MOST_LONELY_GROUPS 16384

/* Many groups take memory here and in the server, which the next query should find at hand. */
#define MOST_KEPT_BYTES ((Size) 16 << 20)

EwahRounds *
ewah_rounds(EwahTableSource *source, EwahJoins *joins, EwahGroups *groups, const TupleDescData *row,
			int first_column)
{
	EwahRounds *rounds = palloc0(sizeof(EwahRounds));
	int width = groups->nkeys + groups->npartials;
	ListCell *cell;

	rounds->source = source;
	rounds->joins = joins;
	rounds->groups = groups;
	rounds->context = CurrentMemoryContext;
	foreach(cell, groups->expressions)
		rounds->inputs = bms_add_members(rounds->inputs, ((EwahExpression *) lfirst(cell))->inputs);
	for (const EwahPartial *p = groups->partials; p < groups->partials + groups->npartials; p++)
	{
		if (p->argument != NULL)
			rounds->inputs = bms_add_members(rounds->inputs, p->argument->inputs);
		if (p->filter != NULL)
			rounds->inputs = bms_add_members(rounds->inputs, p->filter->inputs);
	}
	rounds->row = CreateTemplateTupleDesc(width + 1);
	for (int i = 0; i < width; i++)
		TupleDescCopyEntry(rounds->row, (AttrNumber) (i + 1), (TupleDesc) row,
						   (AttrNumber) (first_column + i + 1));
	TupleDescInitBuiltinEntry(rounds->row, (AttrNumber) (width + 1), "round", INT4OID, -1, 0);
	rounds->values = palloc((width + 1) * sizeof(Datum));
	rounds->nulls = palloc0((width + 1) * sizeof(bool));
	return rounds;
}

static void
forget_groups(EwahRounds *rounds)
{
	ewah_groups_clear(rounds->groups);
	rounds->next_row = 0;
	if (rounds->waiting != NULL)
	{
		ExecClearTuple(rounds->slot);
		tuplestore_end(rounds->waiting);
	}
	rounds->waiting = NULL;
	for (int i = 0; i < list_length(rounds->rounds); i++)
		list_free(list_nth(rounds->rounds, i));
	list_free(rounds->rounds);
	bms_free(rounds->void_rounds);
	rounds->rounds = NIL;
	rounds->void_rounds = NULL;
}

void
ewah_rounds_stop(EwahRounds *rounds)
{
	forget_groups(rounds);
	rounds->is_reading = false;
}

void
ewah_rounds_start(EwahRounds *rounds, EwahRange blocks)
{
	forget_groups(rounds);
	rounds->blocks = blocks;
	ewah_source_start(rounds->source, blocks, rounds->streams);
	rounds->is_reading = true;
}

static void
set_aside(EwahRounds *rounds)
{
	EwahGroups *groups = rounds->groups;
	ExprContext *scratch = rounds->source->node->ps_ExprContext;
	MemoryContext outer = MemoryContextSwitchTo(rounds->context);

	if (rounds->waiting == NULL)
		rounds->waiting = tuplestore_begin_heap(false, false, Max(64, work_mem / 4));
	if (rounds->slot == NULL)
		rounds->slot = MakeSingleTupleTableSlot(rounds->row, &TTSOpsMinimalTuple);
	MemoryContextSwitchTo(scratch->ecxt_per_tuple_memory);
	rounds->values[rounds->row->natts - 1] = Int32GetDatum(list_length(rounds->rounds) - 1);
	for (uint64 row = 0, rows = ewah_group_rows(groups, false); row < rows; row++)
	{
		CHECK_FOR_INTERRUPTS();
		ewah_group_row(groups, false, row, rounds->values, rounds->nulls);
		tuplestore_putvalues(rounds->waiting, rounds->row, rounds->values, rounds->nulls);
		ResetExprContext(scratch);
	}
	MemoryContextSwitchTo(outer);
	ewah_groups_clear(groups);
}

static void
add_to_round(EwahRounds *rounds, const EwahPart *part)
{
	MemoryContext outer = MemoryContextSwitchTo(rounds->context);

	if (rounds->rounds == NIL)
		rounds->rounds = list_make1(NIL);
	llast(rounds->rounds) = lappend_int(llast(rounds->rounds), part->number);
	MemoryContextSwitchTo(outer);
}

/* Called between two parts. */
static void
consider_ending_round(EwahRounds *rounds)
{
	const EwahGroups *groups = rounds->groups;

	if (rounds->streams || groups->count == 0 ||
		groups->rows < (double) ewah_group_rows(groups, false) * ROWS_PER_GROUP_SET_ASIDE)
		return;
	set_aside(rounds);

	MemoryContext outer = MemoryContextSwitchTo(rounds->context);

	rounds->rounds = lappend(rounds->rounds, NIL);
	MemoryContextSwitchTo(outer);
}

static void
add_batch(EwahBatch *batch, void *argument)
{
	EwahRounds *rounds = argument;

	if (ewah_groups_are_full(rounds->groups))
		set_aside(rounds);
	ewah_groups_add(rounds->groups, batch);
}

static bool
should_pause(const EwahRounds *rounds)
{
	const EwahGroups *groups = rounds->groups;
	bool are_lonely = groups->count > MOST_LONELY_GROUPS && groups->count > 0.95 * groups->rows;

	if (rounds->streams)
		return are_lonely || rounds->waiting != NULL || ewah_groups_are_full(groups);
	return rounds->waiting == NULL && groups->count > 0.95 * groups->rows &&
		   (are_lonely || ewah_groups_are_full(groups));
}

/* Returns false if the part has been dealt with already. */
static bool
enter_part(EwahRounds *rounds, EwahPart *part)
{
	consider_ending_round(rounds);
	add_to_round(rounds, part);
	if (rounds->joins != NULL)
		ewah_joins_enter(rounds->joins, part);
	ewah_source_sift(rounds->source);
	return rounds->joins != NULL || rounds->streams ||
		   !ewah_source_tally(rounds->source, rounds->inputs, add_batch, rounds);
}

/* Returns whether it reached the part's end. */
static bool
read_part(EwahRounds *rounds)
{
	if (rounds->batch == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(rounds->context);

		rounds->batch = ewah_batch(rounds->joins != NULL ? ewah_joins_lanes(rounds->joins) : 0);
		MemoryContextSwitchTo(outer);
	}
	while (ewah_source_next_batch(rounds->source, rounds->batch))
	{
		if (rounds->joins != NULL)
			ewah_join_batch(rounds->joins, rounds->batch, add_batch, rounds);
		else
			add_batch(rounds->batch, rounds);
		if (should_pause(rounds))
			return false;
	}
	return true;
}

static void
read_parts(EwahReader *reader, void *argument)
{
	EwahRounds *rounds = argument;
	EwahPart *part = rounds->source->part;

	if (part != NULL)
	{
		add_to_round(rounds, part);
		if (!read_part(rounds))
			return;
	}
	while ((part = ewah_source_next_part(rounds->source)) != NULL)
	{
		if (enter_part(rounds, part) && !read_part(rounds))
			return;
	}
	rounds->is_reading = false;
}

static bool
has_void_part(const EwahReader *reader, List *parts)
{
	for (int i = 0; i < list_length(parts); i++)
	{
		if (ewah_part_is_void(reader, list_nth_int(parts, i)))
			return true;
	}
	return false;
}

static void
void_rounds(EwahRounds *rounds)
{
	EwahReader *reader = rounds->source->reader;
	int count = list_length(rounds->rounds);

	rounds->source->part = NULL;
	for (int round = 0; round < count; round++)
	{
		List *parts = list_nth(rounds->rounds, round);

		if (bms_is_member(round, rounds->void_rounds) || !has_void_part(reader, parts))
			continue;
		for (int i = 0; i < list_length(parts); i++)
			ewah_void_part(reader, list_nth_int(parts, i));
		rounds->void_rounds = bms_add_member(rounds->void_rounds, round);
		if (round == count - 1)
		{
			ewah_groups_clear(rounds->groups);
			rounds->rounds = lappend(rounds->rounds, NIL);
		}
	}
}

static void
read_on(EwahRounds *rounds)
{
	MemoryContext outer = MemoryContextSwitchTo(rounds->context);

	forget_groups(rounds);
	while (!ewah_reader_attempt(rounds->source->reader, read_parts, rounds))
		void_rounds(rounds);
	if (ewah_group_rows(rounds->groups, false) > EWAH_BATCH_ROWS)
		ewah_let_malloc_keep(Min((Size) work_mem * 1024, MOST_KEPT_BYTES));
	if (rounds->is_reading && rounds->streams)
		ewah_reader_commit(rounds->source->reader);
	else if (rounds->is_reading)
	{
		rounds->streams = true;
		ewah_rounds_start(rounds, rounds->blocks);
	}
	MemoryContextSwitchTo(outer);
}

static bool
next_waiting(EwahRounds *rounds, Datum *values, bool *nulls)
{
	TupleTableSlot *slot = rounds->slot;
	int width = rounds->row->natts - 1;
	MemoryContext outer = MemoryContextSwitchTo(rounds->context);
	bool found = false;

	while (!found && tuplestore_gettupleslot(rounds->waiting, true, false, slot))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(slot);
		found = !bms_is_member(DatumGetInt32(slot->tts_values[width]), rounds->void_rounds);
	}
	MemoryContextSwitchTo(outer);
	if (found)
	{
		memcpy(values, slot->tts_values, width * sizeof(Datum));
		memcpy(nulls, slot->tts_isnull, width * sizeof(bool));
	}
	return found;
}

bool
ewah_next_group(EwahRounds *rounds, Datum *values, bool *nulls)
{
	for (;; read_on(rounds))
	{
		bool is_whole = rounds->is_alone && !rounds->streams && rounds->waiting == NULL;

		if (rounds->next_row < ewah_group_rows(rounds->groups, is_whole))
		{
			ewah_group_row(rounds->groups, is_whole, rounds->next_row++, values, nulls);
			return true;
		}
		if (rounds->waiting != NULL && next_waiting(rounds, values, nulls))
			return true;
		if (!rounds->is_reading)
			return false;
	}
}
