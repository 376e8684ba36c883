/* Choosing between pairwise ORs and the accumulator. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "search/union.h"

/* Merging a stored word costs about as much as clearing and compressing this many plain ones. */
#define PLACES_PER_MERGED_WORD 16

void
ewah_union_add(EwahUnion *all, EwahBitmap bitmap)
{
	all->words_merged += all->so_far.nwords + bitmap.nwords;
	if (all->accumulator.words == NULL && all->so_far.nwords > 0 &&
		all->words_merged * PLACES_PER_MERGED_WORD > ewah_places_for(all->rows))
	{
		all->accumulator = ewah_accumulator(all->rows);
		ewah_accumulate(&all->accumulator, &all->so_far);
		ewah_bitmap_free(&all->so_far);
	}
	if (all->accumulator.words != NULL)
		ewah_accumulate(&all->accumulator, &bitmap);
	else
		ewah_bitmap_replace(&all->so_far, ewah_or(&all->so_far, &bitmap));
	ewah_bitmap_free(&bitmap);
}

EwahBitmap
ewah_union_finish(EwahUnion *all)
{
	return all->accumulator.words != NULL ? ewah_accumulator_finish(&all->accumulator)
										  : all->so_far;
}
