/* The kernel benchmark, and its host for the server-free layers.  Takes ROWS and a JSON file. */
#include <malloc.h>

#include "bitmap/kernels.h"
#include "encoding/table.h"
#include "race.h"

#define FEWEST_ROWS 100000

uint64_t random_state;

void *
ewah_realloc(void *memory, size_t bytes)
{
	void *moved = realloc(memory, EWAH_MAX(bytes, 1));

	CHECK(moved != NULL);
	return moved;
}

void *
ewah_alloc(size_t bytes)
{
	return ewah_realloc(NULL, bytes);
}

void *
ewah_alloc_zeroed(size_t bytes)
{
	return memset(ewah_alloc(bytes), 0, bytes);
}

void
ewah_free(void *memory)
{
	free(memory);
}

void
ewah_check_interrupts(void)
{
}

void
ewah_damaged(const char *reason)
{
	check_failed(__FILE__, __LINE__, reason);
}

int
main(int argc, char **argv)
{
	unsigned long rows = argc == 3 ? strtoul(argv[1], NULL, 10) : 0;

	if (rows < FEWEST_ROWS || rows > EWAH_MAX_SEGMENT_ROWS)
	{
		fprintf(stderr, "the rows must be from %d to %u\n", FEWEST_ROWS, EWAH_MAX_SEGMENT_ROWS);
		return 2;
	}

	/* Freed memory stays with the process, so that no contender is timed on page faults. */
	mallopt(M_MMAP_MAX, 0);
	mallopt(M_TRIM_THRESHOLD, INT32_MAX);
	ewah_choose_kernels(true);
	report_begin(argv[2]);
	race_kernels();
	race_dense((uint32_t) rows);
	race_roaring((uint32_t) rows);
	report_end();
	return 0;
}
