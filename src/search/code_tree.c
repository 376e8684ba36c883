/* Compiling a set of codes into steps. */
#include "postgres.h"

#include "search/code_tree.h"

/* The first step that uses a bitmap brings it from memory, which takes as long as this many. */
#define STEPS_PER_READING 4

/* A tree of more steps is taken as it comes. */
#define MOST_STEPS_FOR_TRIALS 256

typedef struct Tree
{
	const EwahStoredColumn *column;
	const EwahRanges *ranks;
	bool sifts_early; /* before going down a level, so that all levels share the work */

	EwahSieve *sieve; /* NULL in a trial, which only counts */
	uint32 *operands; /* for each bitmap, 1 + its number in the sieve; or 0 */
	uint32 cost;
	uint32 prefix[EWAH_MAX_K];
} Tree;

/*
 * The codes that share a prefix, and the rows that have it.  Below bitmap `sifted`, those
 * rows have no bitmap outside the prefix, or are wanted anyway.
 */
typedef struct Branch
{
	int level;
	EwahRange ranks;
	uint32 sifted;
	EwahRegisters registers;
} Branch;

static void
add_step(Tree *tree, EwahSieveStep step)
{
	uint32 *operand = step.in_register ? NULL : &tree->operands[step.operand];

	if (operand != NULL && *operand == 0)
	{
		tree->cost += STEPS_PER_READING;
		*operand = 1;
		if (tree->sieve != NULL)
			*operand +=
				ewah_sieve_bitmap(tree->sieve, ewah_column_bitmap(tree->column, step.operand));
	}
	if (operand != NULL)
		step.operand = *operand - 1;
	tree->cost++;
	if (tree->sieve != NULL)
		ewah_sieve_step(tree->sieve, step);
}

static void
narrow(Tree *tree, EwahRegisters *registers, uint32 bitmap, bool negated)
{
	uint32 out = registers->may_spoil_rows ? registers->rows : registers->spare++;

	add_step(tree, (EwahSieveStep){EWAH_SIEVE_SET, out, registers->rows, bitmap, false, negated});
	registers->rows = out;
	registers->may_spoil_rows = true;
}

static void
sift_up_to(Tree *tree, Branch *branch, uint32 end)
{
	for (; branch->sifted < end; branch->sifted++)
	{
		bool in_prefix = false;

		for (int i = 0; i < branch->level; i++)
			in_prefix |= tree->prefix[i] == branch->sifted;
		if (!in_prefix)
			narrow(tree, &branch->registers, branch->sifted, true);
	}
}

static void
take(Tree *tree, const Branch *branch, uint32 operand, bool in_register)
{
	add_step(tree, (EwahSieveStep){EWAH_SIEVE_ADD, branch->registers.out, branch->registers.rows,
								   operand, in_register});
}

/* The last few codes are no value's, so it does not matter whether they are wanted. */
static EwahRange
in_use(const Tree *tree, EwahRange ranks)
{
	uint32 values = tree->column->coding.values;

	return (EwahRange){Min(ranks.first, values), Min(ranks.end, values)};
}

static EwahOverlap
wanted_among(const Tree *tree, EwahRange ranks)
{
	return ewah_ranges_overlap(tree->ranks, in_use(tree, ranks));
}

/* Are the ranks all wanted, and is sifting up to bitmap b less work than visiting them? */
static bool
can_take_whole(const Tree *tree, const Branch *branch, EwahRange ranks, uint32 b)
{
	ranks = in_use(tree, ranks);
	return ranks.end - ranks.first > b - branch->sifted &&
		   wanted_among(tree, ranks) == EWAH_HAS_ALL;
}

static void compile_branch(Tree *tree, Branch branch);

static void
descend(Tree *tree, Branch *branch, uint32 b, EwahRange ranks, bool is_last)
{
	if (tree->sifts_early)
		sift_up_to(tree, branch, b);

	Branch next = {branch->level + 1, ranks, branch->sifted == b ? b + 1 : branch->sifted,
				   branch->registers};

	next.registers.may_spoil_rows &= is_last;
	narrow(tree, &next.registers, b, false);

	uint32 steps = tree->sieve != NULL ? tree->sieve->nsteps : 0;

	tree->prefix[branch->level] = b;
	compile_branch(tree, next);
	if (tree->sieve != NULL)
		tree->sieve->steps[steps - 1].skipped = tree->sieve->nsteps - steps;
}

/*
 * When all the codes that go on with bitmap b are wanted, they need not be visited: their
 * rows are those that have b and nothing else below it.  The same goes for all the codes
 * that go on with b or a later one.  That way a range of any width takes O(N) steps.
 */
static void
compile_branch(Tree *tree, Branch branch)
{
	const EwahCoding *coding = &tree->column->coding;
	uint32 from = branch.level == 0 ? 0 : tree->prefix[branch.level - 1] + 1;
	EwahRange rest = branch.ranks;

	ewah_check_interrupts();
	for (uint32 b = from; wanted_among(tree, rest) != EWAH_HAS_NONE; b++)
	{
		if (tree->sieve == NULL && tree->cost > MOST_STEPS_FOR_TRIALS * STEPS_PER_READING)
			return;
		if (can_take_whole(tree, &branch, rest, b))
		{
			sift_up_to(tree, &branch, b);
			take(tree, &branch, branch.registers.rows, true);
			return;
		}

		EwahRange ranks = ewah_ranks_under(coding, branch.ranks.first, branch.level, from, b);

		rest = ranks.first == rest.first ? (EwahRange){ranks.end, rest.end}
										 : (EwahRange){rest.first, ranks.first};
		if (wanted_among(tree, ranks) == EWAH_HAS_NONE)
			continue;
		if (branch.level < coding->k - 1 && !can_take_whole(tree, &branch, ranks, b))
		{
			descend(tree, &branch, b, ranks, wanted_among(tree, rest) == EWAH_HAS_NONE);
			continue;
		}
		if (branch.level < coding->k - 1)
			sift_up_to(tree, &branch, b);
		take(tree, &branch, b, false);
		branch.sifted += branch.sifted == b;
	}
}

/* The ranks of all codes, those that no value has included. */
static EwahRange
all_ranks(const EwahCoding *coding)
{
	return (EwahRange){0, ewah_ranks_under(coding, 0, 0, 0, coding->bitmaps - coding->k).end};
}

/* Returns the cost, in steps. */
static uint32
compile(Tree tree, EwahRegisters registers)
{
	tree.operands = palloc0(tree.column->coding.bitmaps * sizeof(uint32));
	compile_branch(&tree, (Branch){0, all_ranks(&tree.column->coding), 0, registers});
	pfree(tree.operands);
	return tree.cost;
}

static void
compile_complement(Tree tree, EwahRegisters registers)
{
	uint32 others = registers.spare;

	ewah_sieve_step(tree.sieve, (EwahSieveStep){EWAH_SIEVE_CLEAR, others});
	compile(tree, (EwahRegisters){registers.rows, false, others, others + 1});
	ewah_sieve_step(tree.sieve, (EwahSieveStep){EWAH_SIEVE_ADD, registers.out, registers.rows,
												others, true, true});
}

/* The cheapest of the trees for the ranks and for the others, or just the smaller if it is large.
 */
static Tree
choose_tree(const EwahStoredColumn *column, const EwahRanges *ranks, const EwahRanges *others)
{
	uint32 size = ewah_ranges_size(ranks);
	Tree trees[] = {{column, ranks}, {column, ranks, true}, {column, others}};
	Tree best = trees[size > column->coding.values / 2 ? 2 : 0];
	uint32 least = MOST_STEPS_FOR_TRIALS * STEPS_PER_READING;

	if (ewah_steps_for(&column->coding, size, ranks->count) > MOST_STEPS_FOR_TRIALS)
		return best;
	for (int i = 0; i < lengthof(trees); i++)
	{
		uint32 cost = compile(trees[i], EWAH_ALL_REGISTERS) + (trees[i].ranks == others);

		if (cost < least)
		{
			least = cost;
			best = trees[i];
		}
	}
	return best;
}

/* No tree is cheaper than the AND of one code's bitmaps. */
static void
compile_code(EwahSieve *sieve, const EwahStoredColumn *column, uint32 rank, EwahRegisters registers)
{
	int last = column->coding.k - 1;
	uint32 code[EWAH_MAX_K];

	ewah_code_of(&column->coding, rank, code);
	for (int level = 0; level <= last; level++)
	{
		uint32 bitmap = ewah_sieve_bitmap(sieve, ewah_column_bitmap(column, code[level]));
		uint32 out = level == last ? registers.out : registers.spare;

		ewah_sieve_step(sieve, (EwahSieveStep){level == last ? EWAH_SIEVE_ADD : EWAH_SIEVE_SET, out,
											   registers.rows, bitmap, .skipped = last - level});
		registers.rows = out;
	}
}

void
ewah_sieve_ranks(EwahSieve *sieve, const EwahStoredColumn *column, const EwahRanges *ranks,
				 EwahRegisters registers)
{
	EwahRanges others = *ranks;

	if (ewah_ranges_size(ranks) == 1)
	{
		compile_code(sieve, column, ranks->ranges[0].first, registers);
		return;
	}
	ewah_ranges_invert(&others, column->coding.values);

	Tree tree = choose_tree(column, ranks, &others);

	tree.sieve = sieve;
	if (tree.ranks == ranks)
		compile(tree, registers);
	else
		compile_complement(tree, registers);
	ewah_free(others.ranges);
}

/* Each level has a step for each prefix in use, and each end of a range one for each bitmap. */
double
ewah_steps_for(const EwahCoding *coding, double ranks, double ranges)
{
	double prefixes = 1;
	double steps = 0;

	ranks = Min(ranks, coding->values - ranks);
	for (int level = 0; level < coding->k; level++)
	{
		prefixes *= (double) (coding->bitmaps - coding->k + level + 1) / (level + 1);
		steps += Min(ranks, prefixes);
	}
	return Min(steps, 2 * ranges * coding->bitmaps);
}
