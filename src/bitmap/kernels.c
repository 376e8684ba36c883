/* The scalar kernels, and the choice among all of them. */
#include "bitmap/kernels.h"

static bool
scalar_combine(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	return EWAH_FOR_OP(ewah_combine_words, op, out, a, b, n);
}

static EWAH_INLINE bool
scalar_chunk(uint32_t *out, const uint32_t *a, const uint32_t *b, uint32_t flip, bool adds)
{
	uint32_t any = 0;

	for (size_t i = 0; i < EWAH_CHUNK_WORDS; i++)
	{
		out[i] = (adds ? out[i] : 0) | (a[i] & (b[i] ^ flip));
		any |= out[i];
	}
	return any != 0;
}

static uint64_t
scalar_sift(uint32_t *out, const uint32_t *a, const uint32_t *b, bool negated, uint64_t chunks,
			uint64_t adding)
{
	return ewah_sift_chunks(scalar_chunk, out, a, b, negated, chunks, adding);
}

static uint64_t
scalar_count_and(const uint32_t *a, const uint32_t *b, size_t n)
{
	uint64_t count = 0;
	size_t i = 0;

	for (; i + 2 <= n; i += 2)
		count += ewah_popcount((uint64_t) (a[i + 1] & b[i + 1]) << EWAH_WORD_BITS | (a[i] & b[i]));
	return i < n ? count + ewah_popcount(a[i] & b[i]) : count;
}

const EwahKernels ewah_scalar_kernels = {"scalar", scalar_combine, scalar_sift, scalar_count_and,
										 0.3};
const EwahKernels *ewah_kernels = &ewah_scalar_kernels;

int
ewah_supported_kernels(const EwahKernels *sets[EWAH_MAX_KERNEL_SETS])
{
	int n = 0;

	sets[n++] = &ewah_scalar_kernels;
	n += ewah_x86_kernels(sets + n);
	n += ewah_neon_kernels(sets + n);
	return n;
}

void
ewah_choose_kernels(bool allow_vectors)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	int n = ewah_supported_kernels(sets);

	ewah_kernels = sets[allow_vectors ? n - 1 : 0];
}
