/* Operations on lists of ranges. */
#include "postgres.h"

#include "search/ranges.h"

void
ewah_ranges_add(EwahRanges *set, uint32 first, uint32 end)
{
	if (first >= end)
		return;
	if (set->count > 0)
	{
		EwahRange *last = &set->ranges[set->count - 1];

		if (first >= last->first && first <= last->end)
		{
			last->end = Max(last->end, end);
			return;
		}
	}
	if (set->count == set->capacity)
	{
		set->capacity = Max(4, set->capacity * 2);
		set->ranges = ewah_realloc(set->ranges, set->capacity * sizeof(EwahRange));
	}
	set->ranges[set->count++] = (EwahRange){first, end};
}

static int
compare_ranges(const void *a, const void *b, void *unused)
{
	const EwahRange *x = a;
	const EwahRange *y = b;

	return (x->first > y->first) - (x->first < y->first);
}

void
ewah_ranges_tidy(EwahRanges *set)
{
	uint32 count = set->count;

	qsort_interruptible(set->ranges, count, sizeof(EwahRange), compare_ranges, NULL);
	set->count = 0;
	for (uint32 i = 0; i < count; i++)
		ewah_ranges_add(set, set->ranges[i].first, set->ranges[i].end);
}

void
ewah_ranges_invert(EwahRanges *set, uint32 limit)
{
	EwahRanges rest = {0};
	uint32 first = 0;

	for (uint32 i = 0; i < set->count; i++)
	{
		ewah_ranges_add(&rest, first, set->ranges[i].first);
		first = set->ranges[i].end;
	}
	ewah_ranges_add(&rest, first, limit);
	*set = rest;
}

uint32
ewah_ranges_size(const EwahRanges *set)
{
	uint32 size = 0;

	for (uint32 i = 0; i < set->count; i++)
		size += set->ranges[i].end - set->ranges[i].first;
	return size;
}

EwahOverlap
ewah_ranges_overlap(const EwahRanges *set, EwahRange range)
{
	uint32 low = 0;
	uint32 high = set->count;

	while (low < high)
	{
		uint32 middle = low + (high - low) / 2;

		if (set->ranges[middle].end <= range.first)
			low = middle + 1;
		else
			high = middle;
	}
	if (range.first >= range.end || low == set->count || set->ranges[low].first >= range.end)
		return EWAH_HAS_NONE;
	return set->ranges[low].first <= range.first && set->ranges[low].end >= range.end
			   ? EWAH_HAS_ALL
			   : EWAH_HAS_SOME;
}
