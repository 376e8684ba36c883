/* The rounds of best N. */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "compute/best.h"
#include "search/reader_log.h"

/* Of a round over the one before; and of the share that it searches, after one that fell short. */
#define GROWTH 8
#define GROWTH_WHEN_SHORT 32

/* Rows gather until there are twice the wanted ones and these, and are then cut back. */
#define SPARE_ROWS 32

static Size
memory_limit(void)
{
	return Min((Size) work_mem * 1024 / 2, MaxAllocSize);
}

static void
want(EwahBest *best, double wanted)
{
	best->wanted = (uint32) Max(1, Min(wanted, (double) memory_limit() / sizeof(EwahBestRow) / 2));
}

static uint32
rows_before_cut(const EwahBest *best)
{
	return 2 * best->wanted + SPARE_ROWS;
}

static MemoryContext
context_for_values(const EwahBest *best)
{
	return AllocSetContextCreate(best->context, "ewah best rows", ALLOCSET_DEFAULT_SIZES);
}

void
ewah_best_start(EwahBest *best, double wanted, double share)
{
	best->context = CurrentMemoryContext;
	best->values = context_for_values(best);
	best->capacity = SPARE_ROWS;
	best->rows = palloc(best->capacity * sizeof(EwahBestRow));
	best->count = best->ngiven = 0;
	best->given = NULL;
	best->streams = false;
	best->share = share;
	best->window = (EwahWindow){.context = best->context};
	want(best, wanted);
}

void
ewah_best_clear(EwahBest *best)
{
	best->count = 0;
	MemoryContextReset(best->values);
}

/* The window stays: the rows that made it shrink are still the table's. */
void
ewah_best_forget_void(EwahBest *best, const EwahReader *reader)
{
	uint32 kept = 0;

	for (uint32 i = 0; i < best->count; i++)
	{
		if (!ewah_part_is_void(reader, best->rows[i].part))
			best->rows[kept++] = best->rows[i];
	}
	best->count = kept;
}

void
ewah_best_enter(EwahBest *best, EwahPart *part)
{
	best->in_part =
		ewah_narrow_to_window(&best->order, &best->window, part, best->streams ? 1 : best->share);

	/* The first cut may end the part, or narrow the window. */
	ewah_part_start_small(part, rows_before_cut(best));
}

static inline int
compare_rows(const EwahBestRow *a, const EwahBestRow *b, EwahOrder *order)
{
	int comparison = ewah_compare_in(order, a->key, b->key);

	return comparison != 0 ? comparison : ewah_compare_tids(&a->tid, &b->tid);
}

#define ST_SORT sort_rows
#define ST_ELEMENT_TYPE EwahBestRow
#define ST_COMPARE_ARG_TYPE EwahOrder
#define ST_COMPARE(a, b, order) compare_rows(a, b, order)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The window may have shrunk since a row was kept.  Rows at its very end stay in any case. */
static void
drop_beyond_window(EwahBest *best)
{
	uint32 kept = 0;

	if (best->window.to.kind == EWAH_NO_EDGE)
		return;
	for (uint32 i = 0; i < best->count; i++)
	{
		if (ewah_compare_in(&best->order, best->rows[i].key, best->window.to.at) <= 0)
			best->rows[kept++] = best->rows[i];
	}
	best->count = kept;
}

void
ewah_best_sort(EwahBest *best)
{
	drop_beyond_window(best);
	sort_rows(best->rows, best->count, &best->order);
}

static NullableDatum
copy_of(NullableDatum value, bool by_value, int width)
{
	if (!value.isnull && !by_value)
		value.value = datumCopy(value.value, false, width);
	return value;
}

/* Makes the row's values the current memory context's. */
static void
own_values(const EwahBest *best, EwahBestRow *row)
{
	int n = best->noutputs;
	NullableDatum *outputs = n > 0 ? palloc(n * sizeof(NullableDatum)) : NULL;

	row->key = copy_of(row->key, best->order.by_value, best->order.width);
	for (int i = 0; i < n; i++)
	{
		const FormData_pg_attribute *type = best->output_types[i];

		outputs[i] = copy_of(row->outputs[i], type->attbyval, type->attlen);
	}
	row->outputs = outputs;
}

/* Puts the rows that are better than a key before its ties, and returns where those now are. */
static EwahRange
partition(EwahBest *best, EwahRange range, NullableDatum key)
{
	CHECK_FOR_INTERRUPTS();
	for (uint32 i = range.first; i < range.end;)
	{
		EwahBestRow row = best->rows[i];
		int comparison = ewah_compare_in(&best->order, row.key, key);
		uint32 other = comparison < 0 ? range.first++ : comparison > 0 ? --range.end : i;

		best->rows[i] = best->rows[other];
		best->rows[other] = row;
		i += comparison <= 0;
	}
	return range;
}

/* Quickselect: moves the n best rows to the front, and returns the end of the last one's ties. */
static uint32
select_best(EwahBest *best, uint32 n)
{
	for (EwahRange range = {0, best->count};;)
	{
		uint32 pivot =
			range.first + murmurhash32(range.first ^ range.end) % (range.end - range.first);
		EwahRange ties = partition(best, range, best->rows[pivot].key);

		if (ties.first >= n)
			range.end = ties.first;
		else if (ties.end < n)
			range.first = ties.end;
		else
			return ties.end;
	}
}

/* Keeps the best n, and their ties if those are few; and ends the window there. */
static void
cut(EwahBest *best, uint32 n)
{
	uint32 most = n + (best->count - n) / 2;
	MemoryContext old = best->values;

	drop_beyond_window(best);
	if (best->count > most)
	{
		uint32 end = select_best(best, n);

		best->count = end <= most ? end : n;

		/* Once ties have been dropped, an end at the same value must go on saying so. */
		NullableDatum key = best->rows[n - 1].key;
		bool has_all = end <= most && ewah_window_has(&best->order, &best->window, key);

		ewah_window_end_at(&best->order, &best->window,
						   (EwahEdge){has_all ? EWAH_INCLUSIVE : EWAH_EXCLUSIVE, key});
	}
	best->values = context_for_values(best);

	MemoryContext outer = MemoryContextSwitchTo(best->values);

	for (uint32 i = 0; i < best->count; i++)
		own_values(best, &best->rows[i]);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(old);
}

static void
keep_row(EwahBest *best, EwahBestRow row)
{
	MemoryContext outer = MemoryContextSwitchTo(best->values);

	own_values(best, &row);
	MemoryContextSwitchTo(outer);
	if (best->count == best->capacity)
	{
		best->capacity *= 2;
		best->rows = repalloc_huge(best->rows, best->capacity * sizeof(EwahBestRow));
	}
	best->rows[best->count++] = row;
	if (best->streams)
		return;
	if (best->count >= rows_before_cut(best))
		cut(best, best->wanted);
	else if (best->count > 2 && MemoryContextMemAllocated(best->values, false) > memory_limit())
		cut(best, Min(best->wanted, best->count / 3));
}

static NullableDatum
element(const EwahVector *datums, uint32 i)
{
	return (NullableDatum){datums->datums[i], datums->nulls[i]};
}

static void
keep_rows(EwahBest *best, const EwahBatch *batch)
{
	const EwahVector *keys = ewah_datums(best->key, batch);
	const int noutputs = best->noutputs;
	const EwahVector *columns[INDEX_MAX_KEYS];
	NullableDatum outputs[INDEX_MAX_KEYS];
	ItemPointerData tids[EWAH_BATCH_ROWS];

	for (int c = 0; c < noutputs; c++)
		columns[c] = ewah_datums(best->outputs[c], batch);
	ewah_part_tids(batch->part, &batch->rows, tids);
	for (uint32 i = 0; i < batch->rows.count; i++)
	{
		if (!ewah_window_has(&best->order, &best->window, element(keys, i)) ||
			(best->streams && bsearch(&tids[i], best->given, best->ngiven, sizeof(ItemPointerData),
									  ewah_compare_tids) != NULL))
			continue;
		for (int c = 0; c < noutputs; c++)
			outputs[c] = element(columns[c], i);
		keep_row(best, (EwahBestRow){element(keys, i), tids[i], batch->part->number, outputs});
	}
}

bool
ewah_best_add(EwahBest *best, EwahBatch *batch)
{
	bool keep[EWAH_BATCH_ROWS];
	uint32 count = ewah_sift_window(&best->order, &best->window, &best->in_part,
									ewah_input_vector(best->evaluator, best->input, batch),
									batch->rows.count, keep);

	if (count == 0)
		return true;
	if (count < batch->rows.count)
		ewah_batch_keep(batch, keep);
	keep_rows(best, batch);
	return ewah_follow_window(&best->order, &best->window, &best->in_part);
}

/* Ties are in TID order, and a row keeps its TID whatever becomes of its segment. */
static void
note_given_ties(EwahBest *best)
{
	uint32 first = best->count;

	while (first > 0 &&
		   ewah_compare_in(&best->order, best->rows[first - 1].key, best->window.to.at) == 0)
		first--;
	if (best->given != NULL)
		pfree(best->given);
	best->ngiven = best->count - first;
	best->given = MemoryContextAlloc(best->context, best->ngiven * sizeof(ItemPointerData));
	for (uint32 i = 0; i < best->ngiven; i++)
		best->given[i] = best->rows[first + i].tid;
}

bool
ewah_best_advance(EwahBest *best)
{
	EwahWindow *window = &best->window;
	EwahEdge last = window->to;

	if (last.kind == EWAH_NO_EDGE)
		return false;
	if (!best->streams)
	{
		best->share *= best->count < best->wanted ? GROWTH_WHEN_SHORT : GROWTH;
		want(best, (double) best->wanted * (best->count < best->wanted ? 1 : GROWTH));
	}
	best->streams = last.kind == EWAH_EXCLUSIVE;
	if (best->streams)
		note_given_ties(best);
	ewah_best_clear(best);

	/* The near edge takes over the far one's value, and frees its own by becoming that first. */
	window->to = window->from;
	window->from = (EwahEdge){best->streams ? EWAH_INCLUSIVE : EWAH_EXCLUSIVE, last.at};
	ewah_window_end_at(&best->order, window, best->streams ? window->from : (EwahEdge){0});
	return true;
}
