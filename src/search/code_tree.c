/* Compiling a set of codes into steps, and running them. */
#include "postgres.h"

#include "bitmap/expand.h"
#include "bitmap/kernels.h"
#include "bitmap/writer.h"
#include "search/code_tree.h"
#include "storage/scratch.h"

/* The blocks of all the bitmaps should fit in the CPU's second-level cache. */
#define WORDS_IN_ALL_BLOCKS (128 * 1024)
#define MOST_BLOCK_WORDS 1024
#define VECTOR_WORDS 16

/* Each level has a register: the rows that have the prefix so far.  Level 0's is the mask. */
typedef enum StepKind
{
	STEP_NARROW, /* the next level's register = this one AND the bitmap */
	STEP_SIFT,	 /* this register loses the bitmap's rows */
	STEP_TAKE	 /* the result gains this register AND the bitmap */
} StepKind;

typedef struct Operand
{
	EwahBitmap bitmap;
	EwahCursor cursor;
	uint32 end; /* of the block that was expanded last */
	bool has_rows;
	uint32 *words;
} Operand;

typedef struct Step
{
	StepKind kind;
	int level;
	Operand *operand;
	uint32 subtree_end; /* the step at which to go on if narrowing leaves no row */
} Step;

typedef struct Program
{
	const EwahCoding *coding;
	const EwahRanges *ranks;
	uint32 prefix[EWAH_MAX_K];
	Operand **operands; /* by bitmap; NULL for one that no step uses */
	uint32 noperands;
	Step *steps;
	uint32 nsteps; /* may pass most_steps, and then they are not stored */
	uint32 most_steps;

	uint32 block_words;
	uint32 *registers[EWAH_MAX_K];
	uint32 *result;
} Program;

static void
add_step(Program *program, StepKind kind, int level, uint32 bitmap)
{
	if (program->operands[bitmap] == NULL)
	{
		program->operands[bitmap] = palloc0(sizeof(Operand));
		program->noperands++;
	}
	if (program->nsteps < program->most_steps)
		program->steps[program->nsteps] = (Step){kind, level, program->operands[bitmap], 0};
	program->nsteps++;
}

static void
add_sifts(Program *program, int level, EwahRange bitmaps)
{
	for (uint32 b = bitmaps.first; b < bitmaps.end; b++)
	{
		bool in_prefix = false;

		for (int i = 0; i < level; i++)
			in_prefix |= program->prefix[i] == b;
		if (!in_prefix)
			add_step(program, STEP_SIFT, level, b);
	}
}

/*
 * Below bitmap `sifted`, the register's rows have no bitmap outside the prefix,
 * or are wanted anyway.
 *
 * When all the codes that go on with bitmap b are wanted, they need not be
 * visited: their rows are those that have b and nothing else below it.  That way
 * a range of any width takes O(kN) steps.
 */
static void
compile_level(Program *program, int level, uint32 first_rank, uint32 sifted)
{
	const EwahCoding *coding = program->coding;
	uint32 from = level == 0 ? 0 : program->prefix[level - 1] + 1;

	for (uint32 b = from; b + (uint32) (coding->k - level) <= coding->bitmaps &&
						  program->nsteps <= program->most_steps;
		 b++)
	{
		EwahRange ranks = ewah_ranks_under(coding, first_rank, level, from, b);

		ranks.end = Min(ranks.end, coding->values);

		EwahOverlap wanted = ewah_ranges_overlap(program->ranks, ranks);
		uint32 step = program->nsteps;

		if (wanted == EWAH_HAS_NONE)
			continue;
		if (level == coding->k - 1)
			add_step(program, STEP_TAKE, level, b);
		else if (wanted == EWAH_HAS_ALL && ranks.end - ranks.first > b - sifted)
		{
			add_sifts(program, level, (EwahRange){sifted, b});
			add_step(program, STEP_TAKE, level, b);
			sifted = b + 1;
		}
		else
		{
			add_step(program, STEP_NARROW, level, b);
			program->prefix[level] = b;
			compile_level(program, level + 1, ranks.first, sifted);
			if (step < program->most_steps)
				program->steps[step].subtree_end = program->nsteps;
		}
	}
}

static void
open_operands(Program *program, const EwahStoredColumn *column)
{
	Size blocks = program->noperands + EWAH_MAX_K + 1;

	program->block_words =
		Min(MOST_BLOCK_WORDS, TYPEALIGN(VECTOR_WORDS, WORDS_IN_ALL_BLOCKS / blocks));

	char *memory = palloc((blocks * program->block_words + VECTOR_WORDS) * sizeof(uint32));

	program->result = (uint32 *) TYPEALIGN(VECTOR_WORDS * sizeof(uint32), memory);

	uint32 *next = program->result + program->block_words;

	for (int level = 0; level < EWAH_MAX_K; level++, next += program->block_words)
		program->registers[level] = next;
	for (uint32 b = 0; b < column->coding.bitmaps; b++)
	{
		Operand *operand = program->operands[b];

		if (operand != NULL)
		{
			operand->bitmap = ewah_column_bitmap(column, b);
			operand->cursor = ewah_cursor(&operand->bitmap);
			operand->words = next;
			next += program->block_words;
		}
	}
}

/* A bitmap's block is read only when a step needs it. */
static void
run_block(const Program *program, uint32 place, uint32 n)
{
	memset(program->result, 0, n * sizeof(uint32));
	for (uint32 i = 0; i < program->nsteps;)
	{
		const Step *step = &program->steps[i++];
		Operand *operand = step->operand;
		uint32 *rows = program->registers[step->level];

		if (operand->end != place + n)
			operand->has_rows = ewah_expand(&operand->cursor, place, n, operand->words);
		operand->end = place + n;
		if (step->kind == STEP_NARROW)
		{
			if (!operand->has_rows ||
				!ewah_kernels->combine(EWAH_AND, program->registers[step->level + 1], rows,
									   operand->words, n))
				i = step->subtree_end;
		}
		else if (operand->has_rows && step->kind == STEP_SIFT)
			ewah_kernels->combine(EWAH_AND_NOT, rows, rows, operand->words, n);
		else if (operand->has_rows)
			ewah_kernels->add_and(program->result, rows, operand->words, n);
	}
}

static EwahBitmap
run(const Program *program, const EwahBitmap *mask, uint32 places)
{
	EwahCursor cursor = ewah_cursor(mask);
	EwahWriter out = {0};
	uint32 place = 0;

	while ((place = ewah_cursor_pass_zeros(&cursor, place)) < places)
	{
		uint32 n = Min(program->block_words, places - place);

		ewah_expand(&cursor, place, n, program->registers[0]);
		run_block(program, place, n);
		ewah_put_words(&out, place, program->result, n);
		place += n;
	}
	return ewah_writer_finish(&out);
}

bool
ewah_rows_with_ranks(const EwahStoredColumn *column, const EwahRanges *ranks,
					 const EwahBitmap *mask, uint32 most_steps, EwahBitmap *rows)
{
	MemoryContext outer = ewah_enter_scratch();
	Program program = {
		.coding = &column->coding,
		.ranks = ranks,
		.operands = palloc0(column->coding.bitmaps * sizeof(Operand *)),
		.steps = palloc(most_steps * sizeof(Step)),
		.most_steps = most_steps,
	};

	compile_level(&program, 0, 0, 0);
	if (program.nsteps <= most_steps)
	{
		open_operands(&program, column);

		MemoryContext scratch = MemoryContextSwitchTo(outer);

		*rows = run(&program, mask, ewah_places_for(column->dictionary.rows));
		MemoryContextSwitchTo(scratch);
	}
	ewah_leave_scratch(outer);
	return program.nsteps <= most_steps;
}
