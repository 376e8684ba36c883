/* The functions of bitmap/host.h. */
#include "host.h"

#include <setjmp.h>

typedef struct Block
{
	void *memory;
	bool of_reader;
} Block;

uint64_t random_state;
unsigned char host_garbage = 0xA5;
size_t host_interrupt_checks;

static Block blocks[1024];
static size_t nblocks;
static bool in_reader;
static jmp_buf on_damage;

static void *
track(void *memory)
{
	CHECK(memory != NULL && nblocks < LENGTH(blocks));
	blocks[nblocks++] = (Block){memory, in_reader};
	return memory;
}

static Block *
find_block(const void *memory)
{
	size_t i = nblocks;

	do
		CHECK(i > 0);
	while (blocks[--i].memory != memory);
	return &blocks[i];
}

void *
ewah_alloc(size_t bytes)
{
	return memset(track(malloc(EWAH_MAX(bytes, 1))), host_garbage, bytes);
}

void *
ewah_alloc_zeroed(size_t bytes)
{
	return track(calloc(EWAH_MAX(bytes, 1), 1));
}

void *
ewah_realloc(void *memory, size_t bytes)
{
	if (memory == NULL)
		return ewah_alloc(bytes);

	Block *block = find_block(memory);
	void *moved = realloc(memory, EWAH_MAX(bytes, 1));

	CHECK(moved != NULL);
	return block->memory = moved;
}

void
ewah_free(void *memory)
{
	if (memory == NULL)
		return;

	Block *block = find_block(memory);

	*block = blocks[--nblocks];
	free(memory);
}

void
ewah_check_interrupts(void)
{
	host_interrupt_checks++;
}

void
ewah_damaged(const char *reason)
{
	if (!in_reader)
		check_failed(__FILE__, __LINE__, reason);
	longjmp(on_damage, 1);
}

size_t
host_live_blocks(void)
{
	return nblocks;
}

bool
reports_damage(void (*reader)(const void *), const void *argument)
{
	size_t before = nblocks;

	in_reader = true;
	if (setjmp(on_damage) == 0)
	{
		reader(argument);
		in_reader = false;
		CHECK(nblocks == before);
		return false;
	}
	in_reader = false;
	for (size_t i = nblocks; i-- > 0;)
	{
		if (blocks[i].of_reader)
			ewah_free(blocks[i].memory);
	}
	return true;
}
