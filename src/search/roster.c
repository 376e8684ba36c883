/* Making rosters, and deciding which to keep. */
#include "postgres.h"

#include "lib/ilist.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/memutils.h"

#include "search/roster.h"
#include "storage/mapping.h"
#include "storage/scratch.h"

#define MOST_ACCOUNTS 1024

#define NANOSECONDS_PER_ROW 8

/* A segment's first roster is made once it would have saved this share of its cost. */
#define FIRST_SHARE (1.0 / 32)

/* A segment of up to this many rows is always covered whole. */
#define FEW_ROWS (1 << 17)

/* What the backend knows of a segment with one set of dead rows. */
typedef struct Account
{
	dlist_node node;
	Oid index;
	Oid heap;
	uint64 stamp;
	uint64 dead_stamp;
	bool is_stale;

	bool has_had_roster;
	double missed_nanoseconds;
	MemoryContext context; /* NULL without a roster */
	Size bytes;
	EwahRoster roster;
} Account;

int ewah_visibility_cache = 32 * 1024;

static dlist_head accounts = DLIST_STATIC_INIT(accounts); /* the last used first */
static int naccounts;
static Size bytes_kept;
static bool has_stale;
static MemoryContext cache_context;

static Size
budget(void)
{
	return (Size) ewah_visibility_cache * 1024;
}

/*
 * Stamps start again when the index is rebuilt or truncated, even in the same file.
 * And a table that was moved may have been changed with no WAL, and so with no new LSNs.
 * The server announces all of these.  A roster may be in use just now, so it is freed later.
 */
static void
mark_stale(Datum unused, Oid relation)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &accounts)
	{
		Account *account = dlist_container(Account, node, iterator.cur);

		if (!OidIsValid(relation) || relation == account->index || relation == account->heap)
			has_stale = account->is_stale = true;
	}
}

static void
drop_roster(Account *account)
{
	if (account->context != NULL)
		MemoryContextDelete(account->context);
	bytes_kept -= account->bytes;
	account->context = NULL;
	account->bytes = 0;
}

static void
close_account(Account *account)
{
	drop_roster(account);
	dlist_delete(&account->node);
	naccounts--;
	pfree(account);
}

static void
close_stale_accounts(void)
{
	dlist_mutable_iter iterator;

	dlist_foreach_modify(iterator, &accounts)
	{
		Account *account = dlist_container(Account, node, iterator.cur);

		if (account->is_stale)
			close_account(account);
	}
	has_stale = false;
}

static void
make_room(Size bytes)
{
	dlist_iter iterator;

	dlist_reverse_foreach(iterator, &accounts)
	{
		if (bytes_kept + bytes <= budget())
			break;
		drop_roster(dlist_container(Account, node, iterator.cur));
	}
}

static void
assign_budget(int kilobytes, void *extra)
{
	if (kilobytes < ewah_visibility_cache)
		mark_stale(0, InvalidOid);
}

void
ewah_define_visibility_cache(void)
{
	DefineCustomIntVariable(
		"ewah.visibility_cache",
		"Sets the memory in which a session remembers where ewah indexes have changed rows.", NULL,
		&ewah_visibility_cache, ewah_visibility_cache, 0, MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB,
		NULL, assign_budget, NULL);
}

static Account *
find_account(const EwahSegment *segment)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &accounts)
	{
		Account *account = dlist_container(Account, node, iterator.cur);

		if (account->stamp == segment->entry->data.stamp &&
			account->dead_stamp == segment->entry->dead.stamp &&
			account->index == RelationGetRelid(segment->view->index))
			return account;
	}
	return NULL;
}

static void
open_account(const EwahSegment *segment, double missed_nanoseconds)
{
	Relation index = segment->view->index;

	if (cache_context == NULL)
	{
		cache_context =
			AllocSetContextCreate(TopMemoryContext, "ewah visibility cache", ALLOCSET_SMALL_SIZES);
		CacheRegisterRelcacheCallback(mark_stale, 0);
	}
	if (naccounts == MOST_ACCOUNTS)
		close_account(dlist_tail_element(Account, node, &accounts));

	Account *account = MemoryContextAlloc(cache_context, sizeof(Account));

	*account = (Account){.index = RelationGetRelid(index),
						 .heap = index->rd_index->indrelid,
						 .stamp = segment->entry->data.stamp,
						 .dead_stamp = segment->entry->dead.stamp,
						 .missed_nanoseconds = missed_nanoseconds};
	dlist_push_head(&accounts, &account->node);
	naccounts++;
}

static bool
covers(const EwahRoster *roster, const EwahBlockSet *changed)
{
	uint32 others = 0;

	for (uint32 i = 0; roster->covered.words != NULL && i < changed->nwords; i++)
		others |= changed->words[i] & ~roster->covered.words[i];
	return others == 0;
}

static Size
roster_bytes(uint64 blocks, uint64 rows)
{
	return blocks * sizeof(EwahRosterBlock) + rows * sizeof(EwahRosterRow) +
		   2 * ALLOCSET_SMALL_INITSIZE;
}

/* Lays out the blocks that have rows, and turns each count into the place of the first row. */
static void
list_blocks(EwahRoster *roster, const EwahHeapSpan *span, uint32 *counts)
{
	uint32 rows = 0;

	for (uint32 i = 0, n = 0; n < roster->nblocks; i++)
	{
		uint32 count = counts[i];

		if (count > span->stride)
			ewah_damaged("the row map has a row twice");
		if (count > 0)
			roster->blocks[n++] = (EwahRosterBlock){span->first_block + i, rows, (uint16) count};
		counts[i] = rows;
		rows += count;
	}
}

/* The rows land all over the roster, so a batch's places are prefetched before any is written. */
static void
list_rows(EwahRoster *roster, EwahSegment *segment, const EwahBitmap *rows, uint32 *next_places)
{
	const uint32 stride = segment->entry->span.stride;
	EwahRosterRow *out = roster->rows;
	EwahRosterRow batch[EWAH_LISTING_BATCH];
	uint32 places[EWAH_LISTING_BATCH];
	EwahMapping mapping;

	ewah_mapping_begin(&mapping, segment, rows);
	for (uint32 n; (n = ewah_mapping_next(&mapping)) > 0;)
	{
		for (uint32 i = 0; i < n; i++)
		{
			uint32 nth = ewah_mapped_block(&mapping, i);
			EwahRosterRow line = mapping.slots[i] - (uint64) nth * stride + FirstOffsetNumber;

			batch[i] = line * EWAH_LINE_UNIT + mapping.positions[i];
			places[i] = next_places[nth]++;
			__builtin_prefetch(&out[places[i]], 1);
		}
		for (uint32 i = 0; i < n; i++)
			out[places[i]] = batch[i];
	}
}

/* Covers the blocks of the set, or with NULL all.  Until the end, an error leaves nothing behind.
 */
static void
make_roster(Account *account, EwahSegment *segment, const EwahBlockSet *set)
{
	const EwahHeapSpan *span = &segment->entry->span;
	uint32 span_blocks = span->last_block - span->first_block + 1;
	uint32 *counts = ewah_alloc_zeroed(span_blocks * sizeof(uint32));
	EwahBitmap rows = ewah_segment_live(segment);
	EwahRoster roster = {0};
	uint64 nrows = 0;

	if (set != NULL)
		rows = ewah_rows_in_set(segment, &rows, set);
	ewah_count_by_block(segment, &rows, span->first_block, 0, counts);
	for (uint32 i = 0; i < span_blocks; i++)
	{
		roster.nblocks += counts[i] > 0;
		nrows += counts[i];
	}

	Size set_bytes = set != NULL ? set->nwords * sizeof(uint32) : 0;
	Size bytes = roster_bytes(roster.nblocks, nrows) + set_bytes;

	if (bytes > budget())
		return;
	make_room(bytes);

	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ewah roster", ALLOCSET_SMALL_SIZES);
	char *memory = MemoryContextAllocHuge(context, bytes - roster_bytes(0, 0));

	roster.blocks = (EwahRosterBlock *) memory;
	roster.rows = (EwahRosterRow *) (roster.blocks + roster.nblocks);
	if (set != NULL)
	{
		roster.covered = *set;
		roster.covered.words = memcpy(roster.rows + nrows, set->words, set_bytes);
	}
	list_blocks(&roster, span, counts);
	list_rows(&roster, segment, &rows, counts);
	MemoryContextSetParent(context, cache_context);
	account->context = context;
	account->roster = roster;
	account->bytes = bytes;
	bytes_kept += bytes;
}

/* Changes that have once spread beyond a roster will do so again. */
static void
replace_roster(Account *account, EwahSegment *segment, const EwahBlockSet *changed)
{
	const EwahEntry *entry = segment->entry;
	uint64 blocks = (uint64) entry->span.last_block - entry->span.first_block + 1;
	uint64 rows = ewah_live_rows(entry);
	Size whole = roster_bytes(Min(blocks, rows), rows);
	bool was_outgrown = account->context != NULL;
	MemoryContext outer = ewah_enter_scratch();

	drop_roster(account);
	account->has_had_roster = true;
	account->missed_nanoseconds = 0;
	if (was_outgrown || rows <= FEW_ROWS
			? whole <= budget() / 4 * 3
			: changed->count > blocks / 4 && whole <= budget() - bytes_kept)
		make_roster(account, segment, NULL);
	else if ((double) whole * changed->count / blocks <= budget() &&
			 blocks * sizeof(uint32) <= budget())
		make_roster(account, segment, changed);
	ewah_leave_scratch(outer);
}

EwahRoster *
ewah_kept_roster(EwahSegment *segment, const EwahBlockSet *changed)
{
	if (has_stale)
		close_stale_accounts();

	Account *account = find_account(segment);

	if (account == NULL)
		return NULL;
	dlist_move_head(&accounts, &account->node);
	return account->context != NULL && covers(&account->roster, changed) ? &account->roster : NULL;
}

/*
 * The first query is never kept waiting for a roster.  One that was lost or outgrown is
 * made again only after its whole cost has been missed, so no workload takes much
 * more than twice as long as with none.
 */
EwahRoster *
ewah_roster_for(EwahSegment *segment, const EwahBlockSet *changed, double saved_nanoseconds)
{
	if (has_stale)
		close_stale_accounts();
	if (ewah_visibility_cache == 0)
		return NULL;

	Account *account = find_account(segment);
	double cost = (double) segment->entry->rows * NANOSECONDS_PER_ROW;

	if (account == NULL)
	{
		open_account(segment, saved_nanoseconds);
		return NULL;
	}
	account->missed_nanoseconds += saved_nanoseconds;
	if (account->missed_nanoseconds < (account->has_had_roster ? cost : cost * FIRST_SHARE))
		return NULL;
	replace_roster(account, segment, changed);
	return account->context != NULL ? &account->roster : NULL;
}
