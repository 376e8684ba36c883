/* Packing, the scalar kernels that unpack, and the choice among all of those. */
#include "vector/pack.h"

void
ewah_pack(const int64_t *numbers, uint32_t count, int64_t base, uint32_t width, uint64_t *words)
{
	uint64_t word = 0;
	uint32_t used = 0;

	for (uint32_t i = 0; i < count && width > 0; i++)
	{
		uint64_t distance = (uint64_t) numbers[i] - (uint64_t) base;

		word |= distance << used;
		used += width;
		if (used >= 64)
		{
			*words++ = ewah_little_endian(word);
			used -= 64;
			word = distance >> 1 >> (width - used - 1);
		}
	}
	if (used > 0)
		*words = ewah_little_endian(word);
}

/* `bits` is a copy, so that no store to the output can seem to change it. */
static EWAH_INLINE uint64_t
number_at(EwahBits bits, uint64_t mask, uint32_t position)
{
	uint32_t bit = ewah_first_bit(&bits, position);
	uint64_t word;

	memcpy(&word, bits.bytes + bit / 8, sizeof(word));
	return (ewah_little_endian(word) >> bit % 8 & mask) + (uint64_t) bits.base;
}

static EWAH_INLINE uint32_t
read_rows(EwahBits bits, EwahPositionList rows, uint32_t *ids, int64_t *numbers, bool wide)
{
	uint64_t mask = ewah_pack_mask(bits.width);
	uint32_t i = 0;

	if (rows.positions == NULL)
		rows.count = EWAH_MIN(rows.count, bits.end - rows.first);
#pragma GCC unroll 4
	for (; i < rows.count; i++)
	{
		if (rows.positions != NULL && rows.positions[i] >= bits.end)
			break;

		uint64_t number = number_at(bits, mask, ewah_position_at(&rows, i));

		if (wide)
			numbers[i] = (int64_t) number;
		else
			ids[i] = (uint32_t) number;
	}
	return i;
}

static uint32_t
scalar_unpack_ids(const EwahBits *bits, uint32_t first, uint32_t count, uint32_t *out)
{
	return read_rows(*bits, (EwahPositionList){count, first, NULL}, out, NULL, false);
}

static uint32_t
scalar_unpack_numbers(const EwahBits *bits, uint32_t first, uint32_t count, int64_t *out)
{
	return read_rows(*bits, (EwahPositionList){count, first, NULL}, NULL, out, true);
}

static __attribute__((nonnull)) uint32_t
scalar_pick_ids(const EwahBits *bits, const uint32_t *positions, uint32_t count, uint32_t *out)
{
	return read_rows(*bits, (EwahPositionList){count, 0, positions}, out, NULL, false);
}

static __attribute__((nonnull)) uint32_t
scalar_pick_numbers(const EwahBits *bits, const uint32_t *positions, uint32_t count, int64_t *out)
{
	return read_rows(*bits, (EwahPositionList){count, 0, positions}, NULL, out, true);
}

static uint32_t
scalar_greatest_id(const uint32_t *ids, uint32_t count)
{
	uint32_t greatest = 0;

	for (uint32_t i = 0; i < count; i++)
		greatest = EWAH_MAX(greatest, ids[i]);
	return greatest;
}

static bool
scalar_find_zeros(const uint32_t *ids, uint32_t count, bool *zeros)
{
	return ewah_find_zeros(ids, count, zeros);
}

static void
scalar_multiply(int64_t *numbers, uint32_t count, int64_t factor)
{
	ewah_multiply(numbers, count, factor);
}

static void
scalar_add_steps(uint32_t *sums, const uint32_t *words, uint32_t nwords,
				 const uint32_t steps[EWAH_STEPS])
{
	for (uint32_t i = 0; i < nwords; i++, sums += EWAH_WORD_BITS)
	{
		for (uint32_t word = words[i]; word != 0; word &= word - 1)
			sums[__builtin_ctz(word)] += steps[sums[__builtin_ctz(word)] >> EWAH_STEP_SHIFT];
	}
}

const EwahPackKernels ewah_scalar_pack_kernels = {
	scalar_unpack_ids,	scalar_unpack_numbers, scalar_pick_ids, scalar_pick_numbers,
	scalar_greatest_id, scalar_find_zeros,	   scalar_multiply, scalar_add_steps};

void
ewah_plan_unpack(const EwahBits *bits, uint32_t first, uint32_t count, bool wide,
				 EwahUnpackPlan *plan)
{
	uint32_t lane_shift = wide ? 1 : 2;
	uint32_t bit = ewah_first_bit(bits, first);
	uint32_t offset = 0;

	for (uint32_t i = 0; i < EWAH_PLANNED_NUMBERS; i++, bit += bits->width)
	{
		if (i >> lane_shift << lane_shift == i)
			offset = plan->offsets[i >> lane_shift] = bit / 8;

		uint64_t shuffle = (uint64_t) (bit / 8 - offset) * 0x0101010101010101 + 0x0706050403020100;

		if (wide)
		{
			plan->shuffles.wide[i] = shuffle;
			plan->shifts.wide[i] = bit % 8;
			continue;
		}
		plan->shuffles.narrow[i] = (uint32_t) shuffle;
		plan->shifts.narrow[i] = bit % 8;
	}
	plan->groups = EWAH_MIN(count, bits->end - first) / EWAH_PLANNED_NUMBERS;
	if (offset + EWAH_LANE_BYTES > bits->size)
		plan->groups = 0;
	else if (offset + EWAH_LANE_BYTES + plan->groups * bits->width > bits->size)
		plan->groups =
			EWAH_MIN(plan->groups, (bits->size - offset - EWAH_LANE_BYTES) / bits->width + 1);
}

int
ewah_supported_pack_kernels(const EwahPackKernels *sets[EWAH_MAX_KERNEL_SETS])
{
	int n = 0;

	sets[n++] = &ewah_scalar_pack_kernels;
	n += ewah_x86_pack_kernels(sets + n);
	n += ewah_neon_pack_kernels(sets + n);
	return n;
}

const EwahPackKernels *
ewah_pack_kernels(void)
{
	static const EwahPackKernels *best;

	if (best == NULL)
	{
		const EwahPackKernels *sets[EWAH_MAX_KERNEL_SETS];

		best = sets[ewah_supported_pack_kernels(sets) - 1];
	}
	return ewah_kernels == &ewah_scalar_kernels ? &ewah_scalar_pack_kernels : best;
}
