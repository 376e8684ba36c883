/*
 * The metapage, and the directory that it points to.  The directory lists all
 * that is in the index; a page that it does not list is free.
 */
#ifndef EWAH_META_H
#define EWAH_META_H

#include "storage/layout.h"
#include "storage/page.h"

#define EWAH_META_BLOCK 0
#define EWAH_MAGIC 0x48415745 /* "EWAH" */
#define EWAH_OLDEST_FORMAT 1
#define EWAH_FORMAT_VERSION 2

typedef struct EwahMeta
{
	uint32 magic;
	uint32 version;
	uint64 next_stamp;
	uint64 vacuums; /* finished passes of ambulkdelete */

	/* The pending run that takes inserts, if tail_stamp is not 0. */
	uint64 tail_stamp;
	uint32 tail_pages;
	BlockNumber tail_block; /* of its last page */

	EwahStreamRef directory; /* an array of EwahEntry */
} EwahMeta;

typedef enum EwahEntryKind
{
	EWAH_SEGMENT = 1,
	EWAH_PENDING_RUN,
	EWAH_STAGED /* pages reserved for a stream that is still being written */
} EwahEntryKind;

/* A kind of work that one backend at a time may do.  Each is also its lock's number. */
typedef enum EwahRole
{
	EWAH_NO_ROLE,
	EWAH_SEALER, /* turns pending runs into segments, and merges small ones */
	EWAH_MERGER	 /* VACUUM and ewah_compact */
} EwahRole;

typedef enum EwahLock
{
	EWAH_DIRECTORY_LOCK = EWAH_MERGER + 1, /* for any change of the metapage */
	EWAH_REUSE_LOCK						   /* while a reader shares it, no page is reused */
} EwahLock;

typedef struct EwahEntry
{
	uint16 kind;
	uint16 owner; /* the role that staged it, or that has claimed the segment */
	uint32 pages; /* of a closed pending run */
	uint32 rows;  /* of a segment, dead ones included */
	uint32 dead_rows;
	EwahHeapSpan span;
	uint32 build_kb; /* the memory that it took to build the segment */
	EwahStreamRef data;
	EwahStreamRef dead;
} EwahEntry;

StaticAssertDecl(sizeof(EwahMeta) == 120 && sizeof(EwahEntry) == 192,
				 "the stored format has no padding");

static inline uint32
ewah_live_rows(const EwahEntry *segment)
{
	return segment->rows - segment->dead_rows;
}

/* Writes the metapage of an empty index. */
extern void ewah_meta_create(Relation index, ForkNumber fork);

/* The caller holds EWAH_DIRECTORY_LOCK. */
extern void ewah_meta_write(Relation index, const EwahMeta *meta);

/*
 * Comes before an index gets its first segment of the present format.  Until then it keeps its
 * version, and the release that made it can still use it.  The caller does not hold the lock.
 */
extern void ewah_meta_upgrade(Relation index);

/* Copies the checked metapage, and returns its buffer with a share lock. */
extern Buffer ewah_meta_lock(Relation index, EwahMeta *meta, bool afresh);

extern EwahMeta ewah_meta_read(Relation index);

#endif
