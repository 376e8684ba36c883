/* Reading and writing the metapage. */
#include "postgres.h"

#include "storage/lmgr.h"

#include "storage/meta.h"

static void
write_to_fork(Relation index, ForkNumber fork, const EwahMeta *meta)
{
	PGAlignedBlock image;

	ewah_page_init(image.data, EWAH_PAGE_META, 0, 0);
	ewah_page_add(image.data, meta, sizeof(*meta));
	ewah_page_write(index, fork, EWAH_META_BLOCK, image.data);
}

void
ewah_meta_create(Relation index, ForkNumber fork)
{
	EwahMeta meta = {.magic = EWAH_MAGIC, .version = EWAH_FORMAT_VERSION, .next_stamp = 1};

	write_to_fork(index, fork, &meta);
}

void
ewah_meta_write(Relation index, const EwahMeta *meta)
{
	write_to_fork(index, MAIN_FORKNUM, meta);
}

Buffer
ewah_meta_lock(Relation index, EwahMeta *meta, bool afresh)
{
	Buffer buffer = ewah_page_read(index, EWAH_META_BLOCK);
	Page page = BufferGetPage(buffer);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	memcpy(meta, ewah_page_payload(page), sizeof(*meta));
	if (meta->magic != EWAH_MAGIC)
		ewah_corrupt(index, EWAH_META_BLOCK, "the metapage has the wrong magic number");

	/* Before the checksum, which another version may compute in another way. */
	if (meta->version < EWAH_OLDEST_FORMAT || meta->version > EWAH_FORMAT_VERSION)
		ereport(
			ERROR,
			(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			 errmsg(
				 "index \"%s\" has format version %u, but this ewahbitmap reads versions %d to %d",
				 RelationGetRelationName(index), meta->version, EWAH_OLDEST_FORMAT,
				 EWAH_FORMAT_VERSION),
			 errhint("Install the release of ewahbitmap that wrote it, or REINDEX it.")));
	ewah_page_check(index, buffer, afresh);
	if (ewah_page_label(page)->kind != EWAH_PAGE_META || ewah_payload_size(page) != sizeof(*meta))
		ewah_corrupt(index, EWAH_META_BLOCK, "the first page is not a metapage");
	return buffer;
}

EwahMeta
ewah_meta_read(Relation index)
{
	EwahMeta meta;

	UnlockReleaseBuffer(ewah_meta_lock(index, &meta, false));
	return meta;
}

void
ewah_meta_upgrade(Relation index)
{
	if (ewah_meta_read(index).version == EWAH_FORMAT_VERSION)
		return;
	LockPage(index, EWAH_DIRECTORY_LOCK, ExclusiveLock);

	EwahMeta meta = ewah_meta_read(index);

	meta.version = EWAH_FORMAT_VERSION;
	ewah_meta_write(index, &meta);
	UnlockPage(index, EWAH_DIRECTORY_LOCK, ExclusiveLock);
}
