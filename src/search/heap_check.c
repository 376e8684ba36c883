/* Prefetching changed pages, and judging each only once where parts share it. */
#include "postgres.h"

#include "access/heapam.h"
#include "common/hashfn.h"
#include "utils/spccache.h"

#include "search/heap_check.h"

typedef struct SharedPage
{
	BlockNumber block;
	char status;
	bool hides_rows;
	EwahPageState state;
	uint8 visible[MaxHeapTuplesPerPage / BITS_PER_BYTE + 1]; /* a bit for each line */
} SharedPage;

#define SH_PREFIX shared_page
#define SH_ELEMENT_TYPE SharedPage
#define SH_KEY_TYPE BlockNumber
#define SH_KEY block
#define SH_HASH_KEY(table, key) murmurhash32(key)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

#define FIRST_CAPACITY 16

/* Beyond this, fresh memory costs more than a second visit to a page that is in a buffer. */
#define MOST_SHARED_BYTES ((Size) 512 * 1024)

static const SharedPage *
find_shared(const EwahHeapCheck *check, BlockNumber block)
{
	return check->shared != NULL ? shared_page_lookup(check->shared, block) : NULL;
}

void
ewah_forget_pages(EwahHeapCheck *check)
{
	if (check->shared != NULL)
		shared_page_reset(check->shared);
}

void
ewah_expect_blocks(EwahHeapCheck *check, const BlockNumber *blocks, Buffer *buffers, int n)
{
	CHECK_FOR_INTERRUPTS();
	if (n < 2 || RelationUsesLocalBuffers(check->heap) ||
		get_tablespace_io_concurrency(check->heap->rd_rel->reltablespace) == 0)
		return;
	ewah_check_heap_block(check->index, blocks[n - 1], &check->heap_end);
	for (int i = 0; i < n; i++)
	{
		/* Consecutive blocks that follow one on the disk are left to the system's read-ahead. */
		bool follows = i > 0 && !BufferIsValid(buffers[i - 1]) && blocks[i] == blocks[i - 1] + 1;

		if ((check->has_moved || !BufferIsValid(buffers[i])) && !follows &&
			find_shared(check, blocks[i]) == NULL)
			buffers[i] = PrefetchBuffer(check->heap, MAIN_FORKNUM, blocks[i]).recent_buffer;
		ewah_prefetch_buffer(buffers[i]);
	}
}

static void
pin_block(EwahHeapCheck *check, BlockNumber block, Buffer *buffer)
{
	Buffer last = *buffer;

	ewah_check_heap_block(check->index, block, &check->heap_end);
	if (ewah_pin_recent(check->heap, block, last))
		return;
	*buffer = ReadBuffer(check->heap, block);
	check->has_moved |= BufferIsValid(last) && *buffer != last;
}

static void
lock_block(const EwahHeapCheck *check, Buffer buffer)
{
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	ewah_test_for_old_snapshot(check->snapshot, check->heap, BufferGetPage(buffer));
}

bool
ewah_block_is_in_state(EwahHeapCheck *check, BlockNumber block, Buffer *buffer, EwahPageState state)
{
	if (XLogRecPtrIsInvalid(state.lsn) || TransactionIdPrecedes(check->snapshot->xmin, state.xmin))
		return false;

	const SharedPage *shared = find_shared(check, block);

	if (shared != NULL)
		return shared->state.lsn == state.lsn;
	pin_block(check, block, buffer);
	lock_block(check, *buffer);

	bool is_same = BufferGetLSNAtomic(*buffer) == state.lsn;

	UnlockReleaseBuffer(*buffer);
	return is_same;
}

/* Only where every change of a page is logged does each give it a new LSN. */
static EwahPageState
judge_lines(EwahHeapCheck *check, Buffer buffer, const EwahHeapBlock *block, OffsetNumber *found)
{
	bool is_settled = ewah_judge_rows(check->heap, buffer, check->snapshot, block, found);

	return (EwahPageState){is_settled && RelationNeedsWAL(check->heap) ? BufferGetLSNAtomic(buffer)
																	   : InvalidXLogRecPtr,
						   check->snapshot->xmin};
}

static bool
is_root(Page page, OffsetNumber line)
{
	ItemId item = PageGetItemId(page, line);

	return ItemIdIsRedirected(item) ||
		   (ItemIdIsNormal(item) &&
			!HeapTupleHeaderIsHeapOnly((HeapTupleHeader) PageGetItem(page, item)));
}

static bool
has_other_rows(Page page, const EwahHeapBlock *block)
{
	bool is_own[MaxHeapTuplesPerPage + 1] = {false};

	for (int i = 0; i < block->count; i++)
		is_own[block->lines[i]] = true;
	for (OffsetNumber line = PageGetMaxOffsetNumber(page); line >= FirstOffsetNumber; line--)
	{
		if (!is_own[line] && is_root(page, line))
			return true;
	}
	return false;
}

static bool
can_share(const EwahHeapCheck *check)
{
	Size bytes = Min((Size) work_mem * 1024 / 16, MOST_SHARED_BYTES);

	return check->shared == NULL || check->shared->members < bytes / sizeof(SharedPage);
}

/* A part that has most of a page's rows, but not all, judges the rest for the parts to come. */
static bool
is_worth_sharing(const EwahHeapCheck *check, Page page, const EwahHeapBlock *block)
{
	int lines = PageGetMaxOffsetNumber(page);

	return block->count < lines && block->count > lines * 3 / 4 && lines <= MaxHeapTuplesPerPage &&
		   can_share(check) && has_other_rows(page, block);
}

static SharedPage
judge_page(EwahHeapCheck *check, Buffer buffer, BlockNumber number)
{
	SharedPage page = {.block = number};
	Page contents = BufferGetPage(buffer);
	EwahHeapBlock all;
	OffsetNumber found[MaxHeapTuplesPerPage];

	all.number = number;
	all.count = PageGetMaxOffsetNumber(contents);
	for (int i = 0; i < all.count; i++)
		all.lines[i] = (OffsetNumber) (i + FirstOffsetNumber);
	page.state = judge_lines(check, buffer, &all, found);
	for (int i = 0; i < all.count; i++)
	{
		OffsetNumber line = all.lines[i];

		if (found[i] != InvalidOffsetNumber)
			page.visible[line / BITS_PER_BYTE] |= 1 << line % BITS_PER_BYTE;
		else if (ItemIdIsDead(PageGetItemId(contents, line)) || is_root(contents, line))
			page.hides_rows = true;
	}
	return page;
}

static const SharedPage *
share_page(EwahHeapCheck *check, SharedPage page)
{
	bool was_there;

	if (check->shared == NULL)
		check->shared = shared_page_create(check->context, FIRST_CAPACITY, NULL);

	SharedPage *shared = shared_page_insert(check->shared, page.block, &was_there);

	page.status = shared->status;
	*shared = page;
	return shared;
}

static void
visit_block(EwahHeapCheck *check, BlockNumber block, Buffer *buffer)
{
	pin_block(check, block, buffer);
	heap_page_prune_opt(check->heap, *buffer);
	lock_block(check, *buffer);
}

static EwahPageState
read_shared(const SharedPage *page, const EwahHeapBlock *block, bool *visible)
{
	for (int i = 0; i < block->count; i++)
		visible[i] =
			(page->visible[block->lines[i] / BITS_PER_BYTE] >> block->lines[i] % BITS_PER_BYTE &
			 1) != 0;
	return page->state;
}

/* What a snapshot sees never changes, so a shared page's answer for a line holds. */
EwahPageState
ewah_check_block(EwahHeapCheck *check, const EwahHeapBlock *block, Buffer *buffer, bool *visible)
{
	const SharedPage *shared = find_shared(check, block->number);
	OffsetNumber found[MaxHeapTuplesPerPage];

	check->rows_checked += block->count;
	if (shared != NULL)
		return read_shared(shared, block, visible);
	visit_block(check, block->number, buffer);
	if (is_worth_sharing(check, BufferGetPage(*buffer), block))
	{
		SharedPage page = judge_page(check, *buffer, block->number);

		UnlockReleaseBuffer(*buffer);
		return read_shared(share_page(check, page), block, visible);
	}

	EwahPageState state = judge_lines(check, *buffer, block, found);

	UnlockReleaseBuffer(*buffer);
	for (int i = 0; i < block->count; i++)
		visible[i] = found[i] != InvalidOffsetNumber;
	return state;
}

static bool
may_hide_rows(EwahHeapCheck *check, BlockNumber block, Buffer *buffer)
{
	const SharedPage *shared = find_shared(check, block);
	SharedPage page = {.hides_rows = true};

	if (shared != NULL)
		return shared->hides_rows;
	visit_block(check, block, buffer);

	int lines = PageGetMaxOffsetNumber(BufferGetPage(*buffer));

	if (lines <= MaxHeapTuplesPerPage)
		page = judge_page(check, *buffer, block);
	UnlockReleaseBuffer(*buffer);
	if (lines <= MaxHeapTuplesPerPage && can_share(check))
		share_page(check, page);

	/* The rows of another page count when they are asked for. */
	if (!page.hides_rows)
		check->rows_checked += lines;
	return page.hides_rows;
}

/* Blocks beyond the table's end stay in the set: a row in one is damage, to be reported. */
EwahBlockSet
ewah_screen_blocks(EwahHeapCheck *check, const EwahBlockSet *set)
{
	EwahBlockSet kept = *set;
	BlockNumber block = ewah_next_block(set, set->first);

	kept.words =
		memcpy(palloc(set->nwords * sizeof(uint32)), set->words, set->nwords * sizeof(uint32));
	check->heap_end = RelationGetNumberOfBlocks(check->heap);
	while (block < check->heap_end)
	{
		BlockNumber numbers[EWAH_BLOCKS_AHEAD];
		Buffer buffers[EWAH_BLOCKS_AHEAD] = {InvalidBuffer};
		int n = 0;

		for (; n < EWAH_BLOCKS_AHEAD && block < check->heap_end;
			 block = ewah_next_block(set, block + 1))
			numbers[n++] = block;
		ewah_expect_blocks(check, numbers, buffers, n);
		for (int i = 0; i < n; i++)
		{
			if (!may_hide_rows(check, numbers[i], &buffers[i]))
				ewah_remove_block(&kept, numbers[i]);
		}
	}
	return kept;
}
