/* Running sieves. */
#include "bitmap/sieve.h"

#include "bitmap/expand.h"
#include "bitmap/kernels.h"
#include "bitmap/writer.h"

/* A block spans several pages of a dense bitmap, so that few are visited twice. */
#define MOST_CHUNKS 64

/* All registers together should fit in the CPU's second-level cache. */
#define WORDS_IN_ALL_REGISTERS (128 * 1024)

/* A bitmap that more steps use is copied into a register.  The others are read where they lie. */
#define MOST_USES_IN_PLACE 2

#define FIRST_CAPACITY 32

/* Bit i of a set of chunks stands for the i-th chunk of the block. */
typedef uint64_t Chunks;

typedef struct Register
{
	uint32_t *words;
	Chunks live; /* the others count as zeros, whatever their words are */
} Register;

typedef struct Copy
{
	uint32_t uses;
	uint32_t block; /* the one that it holds, counting from 1 */
	EwahCursor cursor;
	Register rows;
} Copy;

typedef struct Run
{
	const EwahSieve *sieve;
	Register *registers;
	Copy *copies;		 /* for each bitmap */
	EwahCursor *cursors; /* for each step */
	void *memory;

	uint32_t block_chunks;
	uint32_t block;
	uint32_t place; /* of the block */
	Chunks in_mask;
} Run;

static void *
with_room_for_one_more(void *array, uint32_t count, size_t size)
{
	bool full = count == 0 || (count >= FIRST_CAPACITY && (count & (count - 1)) == 0);

	return full ? ewah_realloc(array, EWAH_MAX(FIRST_CAPACITY, 2 * (size_t) count) * size) : array;
}

uint32_t
ewah_sieve_bitmap(EwahSieve *sieve, EwahBitmap bitmap)
{
	sieve->bitmaps = with_room_for_one_more(sieve->bitmaps, sieve->nbitmaps, sizeof(EwahBitmap));
	sieve->bitmaps[sieve->nbitmaps] = bitmap;
	return sieve->nbitmaps++;
}

void
ewah_sieve_step(EwahSieve *sieve, EwahSieveStep step)
{
	sieve->steps = with_room_for_one_more(sieve->steps, sieve->nsteps, sizeof(EwahSieveStep));
	sieve->steps[sieve->nsteps++] = step;
}

/* From chunk `first` on, n >= 1 of them. */
static inline Chunks
chunks_from(uint32_t first, uint32_t n)
{
	return UINT64_MAX >> (MOST_CHUNKS - n) << first;
}

/* Takes the first stretch of neighbours out of a set, and returns their number. */
static inline uint32_t
take_stretch(Chunks *chunks, uint32_t *first)
{
	*first = (uint32_t) __builtin_ctzll(*chunks);

	Chunks after = ~(*chunks >> *first);
	uint32_t n = after != 0 ? (uint32_t) __builtin_ctzll(after) : MOST_CHUNKS;

	*chunks &= ~chunks_from(*first, n);
	return n;
}

static void
load(const Run *run, EwahCursor *cursor, Register *into)
{
	into->live = 0;
	for (Chunks rest = run->in_mask; rest != 0;)
	{
		uint32_t first;
		uint32_t n = take_stretch(&rest, &first);
		uint32_t offset = first * EWAH_CHUNK_WORDS;

		if (ewah_expand(cursor, run->place + offset, n * EWAH_CHUNK_WORDS, into->words + offset))
			into->live |= chunks_from(first, n);
	}
}

/* One step's work on one block. */
typedef struct Pass
{
	uint32_t *out;
	const uint32_t *rows;
	bool negated;
	Chunks adding;
} Pass;

/* `words` are the operand's from chunk `first` on.  Returns the chunks that now have rows. */
static inline Chunks
sift_words(const Pass *pass, Chunks chunks, uint32_t first, const uint32_t *words)
{
	size_t offset = (size_t) first * EWAH_CHUNK_WORDS;

	return ewah_kernels->sift(pass->out + offset, pass->rows + offset, words, pass->negated,
							  chunks >> first, pass->adding >> first)
		   << first;
}

static inline Chunks
sift_run(const Pass *pass, Chunks chunks, bool ones)
{
	if (ones == pass->negated || chunks == 0)
		return 0;
	if (pass->out == pass->rows)
		return chunks;
	return ewah_kernels->sift(pass->out, pass->rows, pass->rows, false, chunks, pass->adding);
}

static Chunks
sift_register(const Pass *pass, Chunks chunks, const Register *operand)
{
	return sift_words(pass, chunks & operand->live, 0, operand->words) |
		   sift_run(pass, chunks & ~operand->live, false);
}

/* Only a chunk in which a piece ends has to be put together first. */
static Chunks
sift_in_place(const Run *run, const Pass *pass, Chunks chunks, EwahCursor *cursor)
{
	Chunks live = 0;

	ewah_cursor_resume(cursor);
	while (chunks != 0)
	{
		uint32_t first = (uint32_t) __builtin_ctzll(chunks);
		uint32_t place = run->place + first * EWAH_CHUNK_WORDS;
		uint32_t end = run->place + run->block_chunks * EWAH_CHUNK_WORDS;
		uint32_t joined[EWAH_CHUNK_WORDS];

		ewah_cursor_seek(cursor, place);

		const uint32_t *words = ewah_cursor_piece(cursor, place, &end);
		uint32_t whole = (end - place) / EWAH_CHUNK_WORDS;
		Chunks some = chunks & chunks_from(first, EWAH_MAX(whole, 1));

		if (whole == 0)
			words = ewah_expand(cursor, place, EWAH_CHUNK_WORDS, joined) ? joined : NULL;
		live |= words != NULL ? sift_words(pass, some, first, words)
							  : sift_run(pass, some, cursor->ones);
		chunks &= ~some;
	}
	return live;
}

static Chunks
sift_bitmap(const Run *run, const Pass *pass, Chunks chunks, uint32_t step)
{
	Copy *copy = &run->copies[run->sieve->steps[step].operand];

	if (copy->uses <= MOST_USES_IN_PLACE)
		return sift_in_place(run, pass, chunks, &run->cursors[step]);
	if (copy->block != run->block)
		load(run, &copy->cursor, &copy->rows);
	copy->block = run->block;
	return sift_register(pass, chunks, &copy->rows);
}

static void
run_block(const Run *run)
{
	for (uint32_t i = 0; i < run->sieve->nsteps; i++)
	{
		const EwahSieveStep *step = &run->sieve->steps[i];
		Register *out = &run->registers[step->out];
		const Register *rows = &run->registers[step->rows];
		Chunks live = step->action == EWAH_SIEVE_ADD ? out->live : 0;
		Pass pass = {out->words, rows->words, step->negated, live};

		if (step->action != EWAH_SIEVE_CLEAR && rows->live != 0)
			live |= step->in_register
						? sift_register(&pass, rows->live, &run->registers[step->operand])
						: sift_bitmap(run, &pass, rows->live, i);
		out->live = live;
		if (live == 0)
			i += step->skipped;
	}
}

/* Counts the uses of each bitmap, and returns the number of registers. */
static uint32_t
survey_steps(const Run *run)
{
	const EwahSieve *sieve = run->sieve;
	uint32_t nregisters = EWAH_FIRST_SPARE_REGISTER;

	for (uint32_t i = 0; i < sieve->nsteps; i++)
	{
		const EwahSieveStep *step = &sieve->steps[i];

		nregisters = EWAH_MAX(nregisters, step->out + 1);
		if (step->action != EWAH_SIEVE_CLEAR && !step->in_register)
		{
			run->copies[step->operand].uses++;
			run->cursors[i] = ewah_cursor(&sieve->bitmaps[step->operand]);
		}
	}
	return nregisters;
}

static Run
begin_run(const EwahSieve *sieve, uint32_t places)
{
	Run run = {.sieve = sieve,
			   .copies = ewah_alloc_zeroed(sieve->nbitmaps * sizeof(Copy)),
			   .cursors = ewah_alloc(sieve->nsteps * sizeof(EwahCursor))};
	uint32_t nregisters = survey_steps(&run);
	uint32_t all = nregisters;

	for (uint32_t b = 0; b < sieve->nbitmaps; b++)
		all += run.copies[b].uses > MOST_USES_IN_PLACE;
	run.block_chunks = 1 + EWAH_MIN(places, WORDS_IN_ALL_REGISTERS / all) / EWAH_CHUNK_WORDS;
	run.block_chunks = EWAH_MIN(run.block_chunks, MOST_CHUNKS);

	size_t words = (size_t) run.block_chunks * EWAH_CHUNK_WORDS;

	run.registers = ewah_alloc(nregisters * sizeof(Register));
	run.memory = ewah_alloc(all * words * sizeof(uint32_t) + EWAH_CACHE_LINE);

	uint32_t *next =
		(uint32_t *) run.memory + -(uintptr_t) run.memory % EWAH_CACHE_LINE / sizeof(uint32_t);

	for (uint32_t r = 0; r < nregisters; r++, next += words)
		run.registers[r] = (Register){next, 0};
	for (uint32_t b = 0; b < sieve->nbitmaps; b++)
	{
		if (run.copies[b].uses <= MOST_USES_IN_PLACE)
			continue;
		run.copies[b].cursor = ewah_cursor(&sieve->bitmaps[b]);
		run.copies[b].rows.words = next;
		next += words;
	}
	return run;
}

static void
end_run(Run *run, EwahSieve *sieve)
{
	ewah_free(run->memory);
	ewah_free(run->registers);
	ewah_free(run->cursors);
	ewah_free(run->copies);
	for (uint32_t b = 0; b < sieve->nbitmaps; b++)
		ewah_bitmap_free(&sieve->bitmaps[b]);
	ewah_free(sieve->bitmaps);
	ewah_free(sieve->steps);
	*sieve = (EwahSieve){0};
}

/*
 * From `*place` on, finds the next `most` chunks that begin with one outside the runs of zeros.
 * Moves `*place` to the first, and returns all that reach outside those runs; none at the end.
 */
static Chunks
next_chunks(EwahCursor *cursor, uint32_t *place, uint32_t most)
{
	uint32_t at = *place;
	Chunks found = 0;

	while ((at = ewah_cursor_pass_zeros(cursor, at)) != EWAH_NO_END)
	{
		if (found == 0)
			*place = at - at % EWAH_CHUNK_WORDS;

		uint32_t first = (at - *place) / EWAH_CHUNK_WORDS;

		if (first >= most)
			break;

		uint32_t end = EWAH_MIN(most, (cursor->end - 1 - *place) / EWAH_CHUNK_WORDS + 1);

		found |= chunks_from(first, end - first);
		at = *place + end * EWAH_CHUNK_WORDS;
		if (end == most)
			break;
	}
	return found;
}

static void
put_result(const Run *run, uint32_t places, EwahWriter *out)
{
	const Register *result = &run->registers[EWAH_RESULT_REGISTER];

	for (Chunks rest = result->live; rest != 0;)
	{
		uint32_t first;
		uint32_t n = take_stretch(&rest, &first) * EWAH_CHUNK_WORDS;
		uint32_t offset = first * EWAH_CHUNK_WORDS;
		uint32_t place = run->place + offset;

		ewah_put_words(out, place, result->words + offset, EWAH_MIN(n, places - place));
	}
}

EwahBitmap
ewah_sieve_finish(EwahSieve *sieve, const EwahBitmap *mask, uint32_t places)
{
	Run run = begin_run(sieve, places);
	EwahCursor cursor = ewah_cursor(mask);
	EwahWriter out = {0};

	for (;; run.place += run.block_chunks * EWAH_CHUNK_WORDS)
	{
		EwahCursor scout = cursor;

		ewah_check_interrupts();
		run.in_mask = next_chunks(&scout, &run.place, run.block_chunks);
		if (run.in_mask == 0)
			break;
		run.block++;
		load(&run, &cursor, &run.registers[EWAH_MASK_REGISTER]);
		run.registers[EWAH_RESULT_REGISTER].live = 0;
		run_block(&run);
		put_result(&run, places, &out);
	}
	end_run(&run, sieve);
	return ewah_writer_finish(&out);
}

uint32_t
ewah_sieve_places(const EwahBitmap *mask)
{
	EwahCursor cursor = ewah_cursor(mask);
	uint32_t chunks = 0;

	for (uint32_t place = 0; (place = ewah_cursor_pass_zeros(&cursor, place)) != EWAH_NO_END;)
	{
		uint32_t end = (cursor.end - 1) / EWAH_CHUNK_WORDS + 1;

		chunks += end - place / EWAH_CHUNK_WORDS;
		place = end * EWAH_CHUNK_WORDS;
	}
	return chunks * EWAH_CHUNK_WORDS;
}
