/* Building, logging and checking single pages. */
#include "postgres.h"

#include "access/rmgr.h"
#include "access/xloginsert.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "port/pg_bitutils.h"
#include "storage/lmgr.h"
#include "storage/smgr.h"
#include "utils/memutils.h"

#include "compat.h"
#include "bitmap/host.h"
#include "encoding/table.h"
#include "storage/keep.h"
#include "storage/page.h"

/* Of the pins that could do without a look-up, one in this many has one all the same. */
#define PINS_PER_LOOKUP 32

/* And this many in a row have one after a page was not found in its buffer. */
#define LOOKUPS_AFTER_A_MISS 32

/* An index of up to this share of shared buffers can displace no more than a ring may. */
#define SHARE_WITHOUT_A_RING 8

/* A page that this backend has found right: where it was, and its checksum. */
typedef struct KnownPage
{
	Buffer buffer;
	pg_crc32c checksum;
} KnownPage;

static KnownPage *known_pages;
static uint32 known_mask;

static NameData last_checked_index;
static BlockNumber last_checked_block;

static EWAH_NORETURN void
report_corruption(const char *index, BlockNumber block, const char *reason)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted at block %u: %s", index, block, reason),
					errhint("Please REINDEX it.")));
}

void
ewah_corrupt(Relation index, BlockNumber block, const char *reason)
{
	report_corruption(RelationGetRelationName(index), block, reason);
}

void
ewah_damaged(const char *reason)
{
	report_corruption(NameStr(last_checked_index), last_checked_block, reason);
}

static pg_crc32c
sum_label(const EwahLabel *label)
{
	pg_crc32c sum;

	INIT_CRC32C(sum);
	COMP_CRC32C(sum, label, offsetof(EwahLabel, checksum));
	return sum;
}

void
ewah_page_init(Page page, EwahPageKind kind, uint64 stamp, uint32 ordinal)
{
	PageInit(page, BLCKSZ, 0);
	((PageHeader) page)->pd_lower = EWAH_PAYLOAD_START;

	EwahLabel *label = ewah_page_label(page);

	label->stamp = stamp;
	label->ordinal = ordinal;
	label->kind = kind;
	label->magic = EWAH_PAGE_MAGIC;
	label->checksum = sum_label(label);
}

void
ewah_page_add(Page page, const void *bytes, uint32 size)
{
	Assert(ewah_payload_size(page) + size <= EWAH_PAYLOAD_BYTES);
	memcpy(ewah_page_payload(page) + ewah_payload_size(page), bytes, size);
	((PageHeader) page)->pd_lower += size;
	COMP_CRC32C(ewah_page_label(page)->checksum, bytes, size);
}

/*
 * With two slots for each shared buffer, an index that stays cached stays known.
 * Unlike palloc0, calloc touches none of them.
 */
static pg_noinline void
prepare_backend(void)
{
	uint32 slots = pg_nextpower2_32((uint32) NBuffers * 2);

	known_pages = calloc(slots, sizeof(KnownPage));
	if (known_pages == NULL)
		ereport(ERROR, (errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory")));
	known_mask = slots - 1;

	/* A search frees a few bitmaps of a segment's size. */
	ewah_let_malloc_keep((Size) 4 * (EWAH_MAX_SEGMENT_ROWS / BITS_PER_BYTE));
}

/* Pages share slots.  An index's own are consecutive, from a place that its OID picks. */
static inline KnownPage *
known_page(Relation index, BlockNumber block)
{
	if (unlikely(known_pages == NULL))
		prepare_backend();
	return &known_pages[(murmurhash32(RelationGetRelid(index)) + block) & known_mask];
}

/*
 * Finding a page in the server's hash table takes as long as an AND of its words.
 * But only a pin that does so counts as a use for the server's clock.  So a random
 * few always do, and most do while pages are being evicted.
 */
bool
ewah_pin_recent(Relation relation, BlockNumber block, Buffer buffer)
{
	static uint32 dice;
	static int lookups_due;

	dice = dice * 1664525 + 1013904223;
	if (lookups_due > 0)
	{
		lookups_due--;
		return false;
	}
	if (dice < PG_UINT32_MAX / PINS_PER_LOOKUP || RelationUsesLocalBuffers(relation))
		return false;
	if (buffer <= 0 || !ReadRecentBuffer(ewah_file_of(relation), MAIN_FORKNUM, block, buffer))
	{
		lookups_due = LOOKUPS_AFTER_A_MISS;
		return false;
	}
	pgstat_count_buffer_read(relation);
	pgstat_count_buffer_hit(relation);
	return true;
}

/* One ring serves all of a backend's merges, or each would displace a ring's worth anew. */
BufferAccessStrategy
ewah_ring(Relation index, uint64 new_pages)
{
	static BufferAccessStrategy ring;

	if (RelationGetNumberOfBlocks(index) + new_pages <= (uint64) NBuffers / SHARE_WITHOUT_A_RING)
		return NULL;
	if (ring == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(TopMemoryContext);

		ring = GetAccessStrategy(BAS_BULKWRITE);
		MemoryContextSwitchTo(outer);
	}
	return ring;
}

/*
 * The relation's target block, of which we have no other use, remembers the file's
 * length.  The server forgets it whenever the file is truncated or replaced.
 */
Buffer
ewah_page_read_through(Relation index, BlockNumber block, BufferAccessStrategy ring)
{
	BlockNumber known_end = RelationGetTargetBlock(index);

	if (known_end == InvalidBlockNumber || block >= known_end)
	{
		BlockNumber file_end = RelationGetNumberOfBlocks(index);

		if (block >= file_end)
			ewah_corrupt(index, block, "the block lies beyond the end of the file");
		RelationSetTargetBlock(index, file_end);
	}
	return ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, ring);
}

Page
ewah_page_guess(Relation index, BlockNumber block)
{
	Buffer buffer = known_page(index, block)->buffer;

	return buffer > 0 ? BufferGetPage(buffer) : NULL;
}

Buffer
ewah_page_read(Relation index, BlockNumber block)
{
	Buffer buffer = known_page(index, block)->buffer;

	ewah_prefetch_buffer(known_page(index, block + 1)->buffer);
	return ewah_pin_recent(index, block, buffer) ? buffer
												 : ewah_page_read_through(index, block, NULL);
}

void
ewah_page_check(Relation index, Buffer buffer, bool afresh)
{
	Page page = BufferGetPage(buffer);
	const EwahLabel *label = ewah_page_label(page);

	last_checked_index = index->rd_rel->relname;
	last_checked_block = BufferGetBlockNumber(buffer);

	KnownPage *known = known_page(index, last_checked_block);

	if (label->magic != EWAH_PAGE_MAGIC || ewah_payload_size(page) > EWAH_PAYLOAD_BYTES ||
		((PageHeader) page)->pd_upper != BLCKSZ)
		ewah_damaged("the page's header is not that of an ewah page");
	if (afresh || known->buffer != buffer || known->checksum != label->checksum)
	{
		pg_crc32c sum = sum_label(label);

		COMP_CRC32C(sum, ewah_page_payload(page), ewah_payload_size(page));
		if (!EQ_CRC32C(sum, label->checksum))
			ewah_damaged("the page's checksum does not match its contents");
		*known = (KnownPage){buffer, sum};
	}
}

/* Any blocks that come before ours stay zeroed until whoever reserved them writes them. */
static void
extend_to(Relation index, ForkNumber fork, BlockNumber block, BufferAccessStrategy ring)
{
	while (RelationGetNumberOfBlocksInFork(index, fork) <= block)
	{
		CHECK_FOR_INTERRUPTS();
		LockRelationForExtension(index, ExclusiveLock);
		if (RelationGetNumberOfBlocksInFork(index, fork) <= block)
			ReleaseBuffer(ReadBufferExtended(index, fork, P_NEW, RBM_NORMAL, ring));
		UnlockRelationForExtension(index, ExclusiveLock);
	}
}

void
ewah_page_write_through(Relation index, ForkNumber fork, BlockNumber block, Page image,
						BufferAccessStrategy ring)
{
	extend_to(index, fork, block, ring);

	Buffer buffer = ReadBufferExtended(index, fork, block, RBM_ZERO_AND_LOCK, ring);

	START_CRIT_SECTION();
	memcpy(BufferGetPage(buffer), image, BLCKSZ);
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(index) || fork == INIT_FORKNUM)
		log_newpage_buffer(buffer, true);
	END_CRIT_SECTION();
	UnlockReleaseBuffer(buffer);
}

/* A generic WAL record's data is a list of fragments: an offset, a length and the new bytes. */
static void
register_fragment(OffsetNumber header[2], Page page, char *bytes, uint32 size)
{
	header[0] = (OffsetNumber) (bytes - (char *) page);
	header[1] = (OffsetNumber) size;
	XLogRegisterBufData(0, (char *) header, 2 * sizeof(OffsetNumber));
	XLogRegisterBufData(0, bytes, (int) size);
}

/*
 * Writes the generic record itself.  GenericXLogFinish would copy the page twice
 * and compare it byte by byte, which takes longer than all the rest of an insert.
 */
void
ewah_page_append(Relation index, Buffer buffer, const void *bytes, uint32 size)
{
	Page page = BufferGetPage(buffer);
	char *added = ewah_page_payload(page) + ewah_payload_size(page);
	OffsetNumber headers[3][2];

	START_CRIT_SECTION();
	ewah_page_add(page, bytes, size);
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(index))
	{
		XLogBeginInsert();
		XLogRegisterBuffer(0, buffer, REGBUF_STANDARD);
		register_fragment(headers[0], page, (char *) &((PageHeader) page)->pd_lower,
						  sizeof(LocationIndex));
		register_fragment(headers[1], page, (char *) &ewah_page_label(page)->checksum,
						  sizeof(pg_crc32c));
		register_fragment(headers[2], page, added, size);

		XLogRecPtr end = XLogInsert(RM_GENERIC_ID, 0);

		PageSetLSN(page, end);
	}
	END_CRIT_SECTION();
	*known_page(index, BufferGetBlockNumber(buffer)) =
		(KnownPage){buffer, ewah_page_label(page)->checksum};
}
