/* Going through a row map for the rows of a bitmap. */
#include "postgres.h"

#include "storage/mapping.h"

void
ewah_mapping_begin(EwahMapping *mapping, EwahSegment *segment, const EwahBitmap *rows)
{
	mapping->segment = segment;
	mapping->per_slot = 1.0 / segment->entry->span.stride;
	ewah_listing_begin(&mapping->listing, rows);
}

uint32
ewah_mapping_next(EwahMapping *mapping)
{
	if (!ewah_listing_next(&mapping->listing))
		return 0;
	mapping->positions = ewah_listing_positions(&mapping->listing);
	ewah_row_map_lookup(&mapping->segment->row_map, mapping->positions, mapping->listing.count,
						mapping->slots);
	ewah_view_unlock(mapping->segment->view);
	return mapping->listing.count;
}
