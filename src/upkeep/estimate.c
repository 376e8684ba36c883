/* A model of the builder's time. */
#include "postgres.h"

#include <math.h>

#include "common/hashfn.h"
#include "portability/instr_time.h"

#include "storage/comparison.h"
#include "storage/pending.h"
#include "storage/segment.h"
#include "upkeep/estimate.h"
#include "upkeep/guard.h"

/* For each column of each row, each distinct key beside its comparisons, and each byte. */
#define CELL_NANOSECONDS 30
#define KEY_NANOSECONDS 600
#define BYTE_NANOSECONDS 8

/* A merge sorts this many times the keys of one input. */
#define INPUTS_PER_MERGE 8

/* The best of so many timings has neither a cold cache nor another process in it. */
#define TIMINGS 4

/* The distinct keys of pending rows are counted by the bits that their hashes set. */
#define HASH_BITS 65536

typedef struct Timing
{
	int column;
	Datum values[2];
	double nanoseconds;
} Timing;

static double
nanoseconds_since(instr_time start)
{
	instr_time time;

	INSTR_TIME_SET_CURRENT(time);
	INSTR_TIME_SUBTRACT(time, start);
	return INSTR_TIME_GET_DOUBLE(time) * 1e9;
}

/* Reading the clock can take longer than the comparison. */
static void
time_comparison(EwahView *view, void *argument)
{
	Timing *timing = argument;
	double idle = INFINITY;
	double busy = INFINITY;

	for (int i = 0; i < TIMINGS; i++)
	{
		instr_time start;

		INSTR_TIME_SET_CURRENT(start);
		idle = fmin(idle, nanoseconds_since(start));
		INSTR_TIME_SET_CURRENT(start);
		(void) ewah_compare_values(view->index, timing->column, timing->values[0],
								   timing->values[1]);
		busy = fmin(busy, nanoseconds_since(start));
	}
	timing->nanoseconds = fmax(0, busy - idle);
}

static bool
is_timed(const EwahEstimator *estimator, int column)
{
	return (estimator->timed >> column & 1) != 0;
}

/* If they cannot be compared, the work itself will find that out. */
static void
time_column(EwahEstimator *estimator, int column, Datum a, Datum b)
{
	Timing timing = {column, {a, b}, 0};

	(void) ewah_guarded(estimator->view, time_comparison, &timing, DEBUG1);
	estimator->comparison_nanoseconds[column] = timing.nanoseconds;
	estimator->timed |= 1U << column;
}

static double
rows_nanoseconds(const EwahEstimator *estimator, double rows, double bytes)
{
	return rows * (1 + IndexRelationGetNumberOfAttributes(estimator->view->index)) *
			   CELL_NANOSECONDS +
		   bytes * BYTE_NANOSECONDS;
}

static double
keys_nanoseconds(const EwahEstimator *estimator, int column, double keys, double among)
{
	return keys * (KEY_NANOSECONDS + log2(among + 1) * estimator->comparison_nanoseconds[column]);
}

double
ewah_merge_nanoseconds(EwahEstimator *estimator, const EwahEntry *entry)
{
	EwahSegment *segment = ewah_segment_open(estimator->view, entry);
	double nanoseconds = rows_nanoseconds(estimator, entry->rows, (double) entry->data.bytes);

	for (int c = 0; c < IndexRelationGetNumberOfKeyAttributes(estimator->view->index); c++)
	{
		double keys = segment->header.columns[c].entries;

		if (keys >= 2 && !is_timed(estimator, c))
		{
			const EwahStoredColumn *column = ewah_segment_column(segment, c);
			PGAlignedBlock memory[2];

			time_column(estimator, c, ewah_column_value(column, 0, &memory[0]),
						ewah_column_value(column, 1, &memory[1]));
		}
		nanoseconds += keys_nanoseconds(estimator, c, keys, keys * INPUTS_PER_MERGE);
	}
	ewah_view_unlock(estimator->view);
	return nanoseconds;
}

typedef struct ColumnSurvey
{
	uint32 bits_set;
	uint8 bits[HASH_BITS / BITS_PER_BYTE];
	Datum first;
} ColumnSurvey;

/* What the pending pages that were looked at so far hold. */
typedef struct Survey
{
	EwahEstimator estimator;
	int nkeys;
	double rows;
	ColumnSurvey *columns;
} Survey;

/* Two keys that differ are timed, since equal bytes may be a comparison's short cut. */
static pg_noinline void
note_new_key(Survey *survey, int c, EwahKey key)
{
	ColumnSurvey *column = &survey->columns[c];
	EwahKeyType type = ewah_key_type(survey->estimator.view->index, c);
	Datum value = ewah_key_datum(type, key, palloc(ewah_key_offset(type) + key.length));

	if (column->bits_set == 1)
		column->first = value;
	else
		time_column(&survey->estimator, c, column->first, value);
}

static void
survey_row(const EwahRow *row, void *argument)
{
	Survey *survey = argument;

	survey->rows++;
	for (int c = 0; c < survey->nkeys; c++)
	{
		ColumnSurvey *column = &survey->columns[c];
		EwahKey key = row->keys[c];

		if (key.length == EWAH_NULL_KEY)
			continue;

		uint32 bit = hash_bytes((const unsigned char *) key.bytes, key.length) % HASH_BITS;

		if ((column->bits[bit / BITS_PER_BYTE] >> bit % BITS_PER_BYTE & 1) != 0)
			continue;
		column->bits[bit / BITS_PER_BYTE] |= 1 << bit % BITS_PER_BYTE;
		if (++column->bits_set <= 2)
			note_new_key(survey, c, key);
	}
}

static double
seal_nanoseconds(const Survey *survey, uint32 pages)
{
	double nanoseconds =
		rows_nanoseconds(&survey->estimator, survey->rows, (double) pages * EWAH_PAYLOAD_BYTES);

	for (int c = 0; c < survey->nkeys; c++)
	{
		double share_set = (double) survey->columns[c].bits_set / HASH_BITS;
		double keys = fmin(survey->rows, -HASH_BITS * log1p(-share_set));

		nanoseconds += keys_nanoseconds(&survey->estimator, c, keys, keys);
	}
	return nanoseconds;
}

/* Adds the run's pages from its end, and returns whether all of them fit. */
static bool
plan_run(EwahSealPlan *plan, Survey *survey, EwahEntry *run, double allowed)
{
	for (uint32 left = run->pages; left-- > 0;)
	{
		ewah_run_page_each_row(survey->estimator.view, run, left, survey_row, survey);

		double nanoseconds = seal_nanoseconds(survey, plan->pages + 1);

		if (nanoseconds > allowed && plan->pages > 0)
			return false;
		plan->runs = list_append_unique_ptr(plan->runs, run);
		plan->pages_left = left;
		plan->pages++;
		plan->nanoseconds = nanoseconds;
	}
	return true;
}

EwahSealPlan
ewah_plan_seal(EwahView *view, double nanoseconds)
{
	int nkeys = IndexRelationGetNumberOfKeyAttributes(view->index);
	Survey survey = {{view}, nkeys, 0, palloc0(nkeys * sizeof(ColumnSurvey))};
	EwahSealPlan plan = {0};

	for (EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (ewah_awaits_sealer(view, entry) && !plan_run(&plan, &survey, entry, nanoseconds))
			break;
	}
	pfree(survey.columns);
	return plan;
}
