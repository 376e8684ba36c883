/* Estimating the sizes of groups from a sample. */
#include "encoding/sample.h"

#include <string.h>

#include "encoding/sort.h"

#define ROWS_PER_MEMBER 128
#define FEWEST_MEMBERS 64
#define MOST_MEMBERS 4096

/* The belief that columns are independent weighs as much as this many members. */
#define INDEPENDENCE_WEIGHT 2.0F

static EwahSampledValue *
sample_column(const EwahTable *table, const EwahColumn *column, const uint32_t *rows, uint32_t size)
{
	EwahSampledValue *values = ewah_alloc(size * sizeof(EwahSampledValue));
	uint64_t *ids = ewah_alloc(size * sizeof(uint64_t));
	EwahSort sort = ewah_sort_begin(size);

	for (uint32_t i = 0; i < size; i++)
		ids[i] = ewah_id_at(column->ids, rows[i]);
	ewah_sort_by_numbers(&sort, ids, column->values);
	for (uint32_t i = 0; i < size; i++)
	{
		uint64_t id = ids[sort.order[i]];

		values[i] =
			(EwahSampledValue){(uint16_t) sort.order[i], i == 0 || id != ids[sort.order[i - 1]],
							   (float) (column->counts[id] - 1) / (float) table->rows};
	}
	ewah_sort_end(&sort);
	ewah_free(ids);
	return values;
}

EwahSample
ewah_sample_rows(const EwahTable *table)
{
	uint32_t wanted =
		EWAH_MAX(FEWEST_MEMBERS, EWAH_MIN(table->rows / ROWS_PER_MEMBER, MOST_MEMBERS));
	EwahSample sample = {.size = EWAH_MIN(wanted, table->rows)};
	uint32_t *rows = ewah_alloc(sample.size * sizeof(uint32_t));
	uint64_t random = 1;

	for (uint32_t i = 0; i < sample.size; i++)
		rows[i] = (uint32_t) ((uint64_t) i * table->rows / sample.size) +
				  ewah_next_random(&random) % (table->rows / sample.size);
	for (int c = 0; c < table->ncolumns; c++)
		sample.by_value[c] = sample_column(table, &table->columns[c], rows, sample.size);
	sample.work = ewah_alloc((size_t) 2 * sample.size * sizeof(uint16_t));
	ewah_free(rows);
	return sample;
}

void
ewah_sample_free(EwahSample *sample)
{
	for (int c = 0; c < EWAH_MAX_COLUMNS; c++)
		ewah_free(sample->by_value[c]);
	ewah_free(sample->work);
}

/* Read as a number with 23 bits of fraction, a float's bits are within 0.09 of its log2. */
static void
summarise(EwahGrouping *grouping, uint32_t size)
{
	const uint32_t bits_of_one = 127U << 23;
	uint32_t bins[EWAH_SIZE_BINS] = {0};
	uint64_t sum = 0;

	for (uint32_t i = 0; i < size; i++)
	{
		uint32_t bits;

		memcpy(&bits, &grouping->members[i].size, sizeof(bits));
		bins[(bits - bits_of_one + (1U << 21)) >> 22]++;
		sum += bits - bits_of_one;
	}
	for (int bin = 0; bin < EWAH_SIZE_BINS; bin++)
		grouping->sizes.share[bin] = (float) bins[bin] / (float) size;
	grouping->mean_log_size = (double) sum / (1U << 23) / size;
}

EwahGrouping
ewah_single_group(const EwahSample *sample, uint32_t rows)
{
	EwahGrouping grouping = {.members = ewah_alloc(sample->size * sizeof(EwahMember))};

	for (uint32_t i = 0; i < sample->size; i++)
		grouping.members[i] = (EwahMember){0, (uint16_t) (sample->size - 1), (float) rows};
	summarise(&grouping, sample->size);
	return grouping;
}

/*
 * A member's group shrinks by the share of the group's other members that have
 * its value.  Where there are few of them, the histogram speaks instead.
 */
void
ewah_split_groups(const EwahSample *sample, const EwahGrouping *from, int column,
				  EwahGrouping *into)
{
	const EwahSampledValue *values = sample->by_value[column];
	uint16_t *latest_part = sample->work; /* of each old group, plus one */
	uint16_t *members_of_part = sample->work + sample->size;
	uint16_t parts = 0;
	uint16_t first_part_of_value = 0;

	memset(sample->work, 0, (size_t) 2 * sample->size * sizeof(uint16_t));
	for (uint32_t i = 0; i < sample->size; i++)
	{
		uint16_t *part = &latest_part[from->members[values[i].member].group];

		first_part_of_value = values[i].starts_value ? parts : first_part_of_value;

		bool is_new = *part <= first_part_of_value;

		parts += is_new;
		*part = is_new ? parts : *part;
		into->members[values[i].member].group = *part - 1;
		members_of_part[*part - 1]++;
	}
	for (uint32_t i = 0; i < sample->size; i++)
	{
		const EwahMember *old = &from->members[values[i].member];
		EwahMember *member = &into->members[values[i].member];

		member->others = members_of_part[member->group] - 1;
		member->size =
			1 + (old->size - 1) *
					((float) member->others + INDEPENDENCE_WEIGHT * values[i].frequency) /
					((float) old->others + INDEPENDENCE_WEIGHT);
	}
	summarise(into, sample->size);
}
