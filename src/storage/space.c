/* Finding the holes between listed streams, and allocating from them. */
#include "postgres.h"

#include "storage/space.h"

static int
compare_extents(const void *a, const void *b)
{
	const EwahExtent *x = a;
	const EwahExtent *y = b;

	return (x->first > y->first) - (x->first < y->first);
}

static int
list_extents(const EwahStreamRef *ref, EwahExtent *into)
{
	int n = 0;

	for (int i = 0; i < EWAH_MAX_EXTENTS; i++)
	{
		if (ref->extents[i].count > 0)
			into[n++] = ref->extents[i];
	}
	return n;
}

EwahSpace
ewah_free_space(const EwahView *view)
{
	EwahExtent *extents =
		palloc((2 * (Size) view->nentries + 1) * EWAH_MAX_EXTENTS * sizeof(EwahExtent));
	EwahSpace space = {view->index, extents, 0, EWAH_META_BLOCK + 1, InvalidBlockNumber};
	int n = list_extents(&view->meta.directory, extents);

	for (int i = 0; i < view->nentries; i++)
	{
		n += list_extents(&view->entries[i].data, extents + n);
		n += list_extents(&view->entries[i].dead, extents + n);
	}
	qsort(extents, n, sizeof(EwahExtent), compare_extents);

	/* The holes overwrite the extents that have been passed. */
	for (int i = 0; i < n; i++)
	{
		EwahExtent used = extents[i];

		if (used.first > space.end)
			space.holes[space.nholes++] = (EwahExtent){space.end, used.first - space.end};
		else if (used.first < space.end)
			space.overlap = used.first;
		space.end = Max(space.end, used.first + used.count);
	}
	return space;
}

BlockNumber
ewah_free_pages(const EwahView *view)
{
	EwahSpace space = ewah_free_space(view);
	BlockNumber file_end = RelationGetNumberOfBlocks(view->index);
	BlockNumber pages = file_end - Min(file_end, space.end);

	for (const EwahExtent *hole = space.holes; hole < space.holes + space.nholes; hole++)
		pages += Min(file_end, hole->first + hole->count) - Min(file_end, hole->first);
	pfree(space.holes);
	return pages;
}

EwahExtent
ewah_extent(Relation index, uint64 first, uint64 pages)
{
	if (first + pages > MaxBlockNumber)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" cannot grow beyond %u blocks",
							   RelationGetRelationName(index), MaxBlockNumber)));
	return (EwahExtent){(uint32) first, (uint32) pages};
}

/* The smallest hole that is large enough; failing that, the largest; or NULL. */
static EwahExtent *
choose_hole(const EwahSpace *space, uint64 pages)
{
	EwahExtent *best = NULL;

	for (EwahExtent *hole = space->holes; hole < space->holes + space->nholes; hole++)
	{
		if (best == NULL ||
			(best->count >= pages ? hole->count >= pages && hole->count < best->count
								  : hole->count > best->count))
			best = hole;
	}
	return best != NULL && best->count > 0 ? best : NULL;
}

int
ewah_extents_in(const EwahStreamRef *ref)
{
	int n = EWAH_MAX_EXTENTS;

	while (n > 0 && ref->extents[n - 1].count == 0)
		n--;
	return n;
}

void
ewah_stream_shorten(EwahStreamRef *ref, uint32 pages)
{
	ref->bytes = Min(pages, ewah_stream_pages(ref)) * EWAH_PAYLOAD_BYTES;
	for (EwahExtent *extent = ref->extents; extent < ref->extents + EWAH_MAX_EXTENTS; extent++)
	{
		*extent =
			pages > 0 ? (EwahExtent){extent->first, Min(pages, extent->count)} : (EwahExtent){0};
		pages -= extent->count;
	}
}

void
ewah_space_take(EwahSpace *space, EwahStreamRef *ref, int most_extents)
{
	uint64 pages = ewah_pages_for(ref->bytes, EWAH_PAYLOAD_BYTES) - ewah_stream_pages(ref);

	for (int i = ewah_extents_in(ref); pages > 0; i++)
	{
		Assert(i < most_extents);

		EwahExtent *hole = choose_hole(space, pages);

		if (hole == NULL || (i == most_extents - 1 && hole->count < pages))
		{
			ref->extents[i] = ewah_extent(space->index, space->end, pages);
			space->end += pages;
			return;
		}
		ref->extents[i] = (EwahExtent){hole->first, (uint32) Min(pages, hole->count)};
		hole->first += ref->extents[i].count;
		hole->count -= ref->extents[i].count;
		pages -= ref->extents[i].count;
	}
}
