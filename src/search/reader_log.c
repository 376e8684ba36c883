/* Writing the log of given rows, and reading back those that must not come again. */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/pg_list.h"
#include "storage/buffile.h"

#include "bitmap/host.h"
#include "search/reader_log.h"

#define FIRST_CAPACITY 64
#define TIDS_PER_READ 1024

/* A part's rows are consecutive in the log. */
typedef struct Stretch
{
	int part;
	bool is_void;
	uint64 first;
	uint64 end;
} Stretch;

struct EwahRowLog
{
	MemoryContext context;
	List *stretches;
	uint64 committed; /* the rows before this one are, but for those that a stretch has shed */
	bool has_repeats;

	BufFile *file; /* has the first `filed` rows, and stands at its end */
	uint64 filed;
	ItemPointer tids; /* the others */
	Size count;
	Size capacity;
};

static Size
most_in_memory(void)
{
	return (Size) work_mem * 1024 / 4 / sizeof(ItemPointerData);
}

EwahRowLog *
ewah_log_begin(void)
{
	EwahRowLog *log = palloc0(sizeof(EwahRowLog));

	log->context = CurrentMemoryContext;
	return log;
}

void
ewah_log_end(EwahRowLog *log)
{
	if (log->file != NULL)
		BufFileClose(log->file);
	log->file = NULL;
}

static void
make_room(EwahRowLog *log, uint32 count)
{
	if (log->count > 0 && log->count + count > most_in_memory())
	{
		if (log->file == NULL)
			log->file = BufFileCreateTemp(false);
		BufFileWrite(log->file, log->tids, log->count * sizeof(ItemPointerData));
		log->filed += log->count;
		log->count = 0;
	}
	if (log->count + count > log->capacity)
	{
		log->capacity =
			Max(log->count + count, Min(Max(FIRST_CAPACITY, 2 * log->capacity), most_in_memory()));
		log->tids = ewah_realloc(log->tids, log->capacity * sizeof(ItemPointerData));
	}
}

void
ewah_log_add(EwahRowLog *log, int part, const ItemPointerData *tids, uint32 count)
{
	MemoryContext outer = MemoryContextSwitchTo(log->context);
	Stretch *last = log->stretches != NIL ? llast(log->stretches) : NULL;

	if (last == NULL || last->part != part)
	{
		last = palloc(sizeof(Stretch));
		*last = (Stretch){.part = part, .first = log->filed + log->count};
		log->stretches = lappend(log->stretches, last);
	}
	make_room(log, count);
	memcpy(log->tids + log->count, tids, count * sizeof(ItemPointerData));
	log->count += count;
	last->end = log->filed + log->count;
	MemoryContextSwitchTo(outer);
}

bool
ewah_log_commit(EwahRowLog *log)
{
	bool any = log->stretches != NIL && ((Stretch *) llast(log->stretches))->end > log->committed &&
			   !((Stretch *) llast(log->stretches))->is_void;

	log->committed = log->filed + log->count;
	return any;
}

void
ewah_log_void(EwahRowLog *log, int part)
{
	ListCell *cell;

	foreach(cell, log->stretches)
	{
		Stretch *stretch = lfirst(cell);

		if (stretch->part != part)
			continue;
		stretch->is_void = true;
		stretch->end = Max(stretch->first, Min(stretch->end, log->committed));
		log->has_repeats |= stretch->end > stretch->first;
	}
}

bool
ewah_log_has_repeats(const EwahRowLog *log)
{
	return log->has_repeats;
}

static void
read_filed(EwahRowLog *log, uint64 first, ItemPointer tids, Size count)
{
	Size bytes = count * sizeof(ItemPointerData);
	int end_file;
	off_t end_offset;

	BufFileTell(log->file, &end_file, &end_offset);
	if (BufFileSeek(log->file, 0, (off_t) (first * sizeof(ItemPointerData)), SEEK_SET) != 0 ||
		BufFileRead(log->file, tids, bytes) != bytes ||
		BufFileSeek(log->file, end_file, end_offset, SEEK_SET) != 0)
		ereport(ERROR, (errcode(ERRCODE_IO_ERROR),
						errmsg("could not read the temporary file of an ewah scan")));
}

/* Copies some of the rows in [first, end), and returns how many. */
static Size
read_rows(EwahRowLog *log, uint64 first, uint64 end, ItemPointer tids)
{
	Size count = Min(TIDS_PER_READ, (first < log->filed ? Min(end, log->filed) : end) - first);

	CHECK_FOR_INTERRUPTS();
	if (first < log->filed)
		read_filed(log, first, tids, count);
	else
		memcpy(tids, log->tids + (first - log->filed), count * sizeof(ItemPointerData));
	return count;
}

static int
compare_in_sort(const void *left, const void *right, void *unused)
{
	return ewah_compare_tids(left, right);
}

static void
hand_over(ItemPointer tids, Size *count, EwahRepeatsCallback callback, void *argument)
{
	qsort_interruptible(tids, *count, sizeof(ItemPointerData), compare_in_sort, NULL);
	if (*count > 0)
		callback(tids, *count, argument);
	*count = 0;
}

void
ewah_log_each_repeat(EwahRowLog *log, EwahRange blocks, EwahRepeatsCallback callback,
					 void *argument)
{
	Size most = Min(most_in_memory(), log->committed);
	ItemPointer kept = ewah_alloc((most + TIDS_PER_READ) * sizeof(ItemPointerData));
	Size count = 0;
	ListCell *cell;

	foreach(cell, log->stretches)
	{
		const Stretch *stretch = lfirst(cell);

		for (uint64 next = stretch->first; stretch->is_void && next < stretch->end;)
		{
			ItemPointer tids = kept + count;
			Size read = read_rows(log, next, stretch->end, tids);

			for (Size i = 0; i < read; i++)
			{
				if (ItemPointerGetBlockNumber(&tids[i]) - blocks.first < blocks.end - blocks.first)
					kept[count++] = tids[i];
			}
			next += read;
			if (count >= most)
				hand_over(kept, &count, callback, argument);
		}
	}
	hand_over(kept, &count, callback, argument);
	pfree(kept);
}
