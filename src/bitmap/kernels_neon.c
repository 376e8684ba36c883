/* The NEON kernels.  Every AArch64 CPU has NEON. */
#include "bitmap/kernels.h"

#ifdef __aarch64__

#include <arm_neon.h>

#define NEON_WORDS 4

static EWAH_INLINE bool
neon_loop(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	uint32x4_t any = vdupq_n_u32(0);
	size_t i = 0;

	for (; i + NEON_WORDS <= n; i += NEON_WORDS)
	{
		uint32x4_t x = vld1q_u32(a + i);
		uint32x4_t y = vld1q_u32(b + i);
		uint32x4_t result = op == EWAH_AND	 ? x & y
							: op == EWAH_OR	 ? x | y
							: op == EWAH_XOR ? x ^ y
											 : x & ~y;

		vst1q_u32(out + i, result);
		any |= result;
	}
	return ewah_combine_words(op, out + i, a + i, b + i, n - i) || vmaxvq_u32(any) != 0;
}

static bool
neon_combine(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	return EWAH_FOR_OP(neon_loop, op, out, a, b, n);
}

static EWAH_INLINE bool
neon_chunk(uint32_t *out, const uint32_t *a, const uint32_t *b, uint32_t flip, bool adds)
{
	uint32x4_t any = vdupq_n_u32(0);

	for (size_t i = 0; i < EWAH_CHUNK_WORDS; i += NEON_WORDS)
	{
		uint32x4_t rows = vld1q_u32(a + i) & (vld1q_u32(b + i) ^ vdupq_n_u32(flip));

		if (adds)
			rows |= vld1q_u32(out + i);
		vst1q_u32(out + i, rows);
		any |= rows;
	}
	return vmaxvq_u32(any) != 0;
}

static uint64_t
neon_sift(uint32_t *out, const uint32_t *a, const uint32_t *b, bool negated, uint64_t chunks,
		  uint64_t adding)
{
	return ewah_sift_chunks(neon_chunk, out, a, b, negated, chunks, adding);
}

static uint64_t
neon_count_and(const uint32_t *a, const uint32_t *b, size_t n)
{
	uint64x2_t sums = vdupq_n_u64(0);
	size_t i = 0;

	for (; i + NEON_WORDS <= n; i += NEON_WORDS)
	{
		uint8x16_t bytes = vcntq_u8(vreinterpretq_u8_u32(vld1q_u32(a + i) & vld1q_u32(b + i)));

		sums = vpadalq_u32(sums, vpaddlq_u16(vpaddlq_u8(bytes)));
	}
	return vaddvq_u64(sums) + ewah_scalar_kernels.count_and(a + i, b + i, n - i);
}

int
ewah_neon_kernels(const EwahKernels **sets)
{
	static const EwahKernels neon = {"neon", neon_combine, neon_sift, neon_count_and, 0.15};

	sets[0] = &neon;
	return 1;
}

#else

int
ewah_neon_kernels(const EwahKernels **sets)
{
	(void) sets;
	return 0;
}

#endif
