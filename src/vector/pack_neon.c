/* Unpacking with NEON.  It has no gather, so scattered rows are read by the scalar kernels. */
#include "vector/pack.h"

#if defined(__aarch64__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__

#include <arm_neon.h>

#define NEON_IDS 4
#define NEON_NUMBERS 2

static const EwahPackKernels *const scalar = &ewah_scalar_pack_kernels;

static EWAH_INLINE uint8x16_t
neon_lane(const char *bytes, const EwahUnpackPlan *plan, size_t lane)
{
	return vqtbl1q_u8(vld1q_u8((const uint8_t *) bytes + plan->offsets[lane]),
					  vld1q_u8((const uint8_t *) &plan->shuffles + lane * EWAH_LANE_BYTES));
}

/* A shift to the left by a negative count is one to the right. */
static uint32_t
neon_unpack_ids(const EwahBits *bits, uint32_t first, uint32_t count, uint32_t *restrict out)
{
	const uint32x4_t mask = vdupq_n_u32((uint32_t) ewah_pack_mask(bits->width));
	const uint32x4_t base = vdupq_n_u32((uint32_t) bits->base);
	const char *bytes = bits->bytes;
	EwahUnpackPlan plan;
	uint32_t i = 0;

	ewah_plan_unpack(bits, first, count, false, &plan);
	for (uint32_t group = 0; group < plan.groups; group++, bytes += bits->width)
	{
#pragma GCC unroll 2
		for (size_t lane = 0; lane < EWAH_PLANNED_NUMBERS / NEON_IDS; lane++, i += NEON_IDS)
		{
			int32x4_t shifts =
				vreinterpretq_s32_u32(vld1q_u32(plan.shifts.narrow + lane * NEON_IDS));
			uint32x4_t words = vreinterpretq_u32_u8(neon_lane(bytes, &plan, lane));

			vst1q_u32(out + i, (vshlq_u32(words, -shifts) & mask) + base);
		}
	}
	return i + scalar->unpack_ids(bits, first + i, count - i, out + i);
}

static uint32_t
neon_unpack_numbers(const EwahBits *bits, uint32_t first, uint32_t count, int64_t *restrict out)
{
	const uint64x2_t mask = vdupq_n_u64(ewah_pack_mask(bits->width));
	const uint64x2_t base = vdupq_n_u64((uint64_t) bits->base);
	const char *bytes = bits->bytes;
	EwahUnpackPlan plan;
	uint32_t i = 0;

	ewah_plan_unpack(bits, first, count, true, &plan);
	for (uint32_t group = 0; group < plan.groups; group++, bytes += bits->width)
	{
#pragma GCC unroll 4
		for (size_t lane = 0; lane < EWAH_PLANNED_NUMBERS / NEON_NUMBERS; lane++, i += NEON_NUMBERS)
		{
			int64x2_t shifts =
				vreinterpretq_s64_u64(vld1q_u64(plan.shifts.wide + lane * NEON_NUMBERS));
			uint64x2_t words = vreinterpretq_u64_u8(neon_lane(bytes, &plan, lane));

			vst1q_s64(out + i, vreinterpretq_s64_u64((vshlq_u64(words, -shifts) & mask) + base));
		}
	}
	return i + scalar->unpack_numbers(bits, first + i, count - i, out + i);
}

static uint32_t
neon_greatest_id(const uint32_t *ids, uint32_t count)
{
	uint32x4_t greatest = vdupq_n_u32(scalar->greatest_id(ids, count % NEON_IDS));

	for (uint32_t i = count % NEON_IDS; i < count; i += NEON_IDS)
		greatest = vmaxq_u32(greatest, vld1q_u32(ids + i));
	return vmaxvq_u32(greatest);
}

static void
neon_add_steps(uint32_t *sums, const uint32_t *words, uint32_t nwords,
			   const uint32_t steps[EWAH_STEPS])
{
	const uint8x16x2_t table = vld1q_u8_x2((const uint8_t *) steps);

	for (uint32_t i = 0; i < nwords; i++)
	{
		uint32x4_t bits = {1, 2, 4, 8};

		for (int part = 0; part < EWAH_WORD_BITS / NEON_IDS;
			 part++, sums += NEON_IDS, bits <<= NEON_IDS)
		{
			uint32x4_t before = vld1q_u32(sums);
			uint32x4_t bytes = (before >> EWAH_STEP_SHIFT) * 0x04040404 + 0x03020100;
			uint32x4_t step = vreinterpretq_u32_u8(vqtbl2q_u8(table, vreinterpretq_u8_u32(bytes)));

			vst1q_u32(sums, before + (step & vtstq_u32(vdupq_n_u32(words[i]), bits)));
		}
	}
}

int
ewah_neon_pack_kernels(const EwahPackKernels **sets)
{
	static EwahPackKernels neon;

	neon = (EwahPackKernels){neon_unpack_ids,	   neon_unpack_numbers, scalar->pick_ids,
							 scalar->pick_numbers, neon_greatest_id,	scalar->find_zeros,
							 scalar->multiply,	   neon_add_steps};
	sets[0] = &neon;
	return 1;
}

#else

int
ewah_neon_pack_kernels(const EwahPackKernels **sets)
{
	(void) sets;
	return 0;
}

#endif
