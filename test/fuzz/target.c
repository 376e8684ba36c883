/*
 * The libFuzzer target for the reader that EWAH_READER names.  If EWAH_CORPUS
 * names a folder, valid inputs are written there before the fuzzer reads it.
 */
#include "readers.h"

#define SEEDS 64

extern int LLVMFuzzerInitialize(int *argc, char ***argv);
extern int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const Reader *reader;

static void
write_seed(const char *folder, int number)
{
	Pages seed = pages_begin(4, 0);
	char path[4096];

	reader->generate(&seed.sink);
	CHECK(reader_accepts(reader, seed.bytes, seed.size));
	snprintf(path, sizeof(path), "%s/seed-%d", folder, number);

	FILE *file = fopen(path, "wb");

	CHECK(file != NULL && fwrite(seed.bytes, 1, seed.size, file) == seed.size && fclose(file) == 0);
	pages_free(&seed);
}

int
LLVMFuzzerInitialize(int *argc, char ***argv)
{
	const char *name = getenv("EWAH_READER");
	const char *folder = getenv("EWAH_CORPUS");

	(void) argc;
	(void) argv;
	for (int i = 0; i < READERS && name != NULL; i++)
	{
		if (strcmp(readers[i].name, name) == 0)
			reader = &readers[i];
	}
	CHECK(reader != NULL);
	for (int number = 0; number < SEEDS && folder != NULL; number++)
		write_seed(folder, number);
	return 0;
}

int
LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	reader_accepts(reader, bytes, size);
	return 0;
}
