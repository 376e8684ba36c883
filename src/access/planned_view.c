/* The view holds no buffer or lock between two estimates, and goes with the planner's memory. */
#include "postgres.h"

#include "access/genam.h"

#include "access/memo.h"
#include "access/planned_view.h"

typedef struct PlannedView
{
	EwahView view;
	const IndexOptInfo *loaded; /* the index, or NULL */
	EwahSegmentTotals segments;
	EwahMeasure measure;
	void *argument;
} PlannedView;

static EwahSegmentTotals
sum_segments(EwahView *view)
{
	EwahSegmentTotals segments = {0};
	const EwahEntry *largest = NULL;

	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind != EWAH_SEGMENT)
			continue;
		segments.count++;
		segments.rows += entry->rows;
		if (largest == NULL || ewah_live_rows(entry) > ewah_live_rows(largest))
			largest = entry;
	}
	if (largest != NULL)
		segments.largest = ewah_segment_open(view, largest);
	return segments;
}

static void
run_measure(EwahView *view, void *argument)
{
	PlannedView *planned = argument;

	if (planned->segments.largest == NULL)
		planned->segments = sum_segments(view);
	planned->measure(view, &planned->segments, planned->argument);
}

/* A table may have thousands of partitions, which are planned in turn and so share a view. */
static PlannedView *
planned_view(const PlannerInfo *root, const IndexOptInfo *index)
{
	EwahMemo *memo = ewah_memo(root, IS_OTHER_REL(index->rel) ? (const void *) root : index);

	if (memo->object == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(root->planner_cxt);
		PlannedView *planned = palloc0(sizeof(PlannedView));

		ewah_view_begin(&planned->view, NULL);
		memo->object = planned;
		MemoryContextSwitchTo(outer);
	}
	return memo->object;
}

void
ewah_measure_index(const PlannerInfo *root, const IndexOptInfo *index, EwahMeasure measure,
				   void *argument)
{
	PlannedView *planned = planned_view(root, index);
	EwahView *view = &planned->view;

	view->index = index_open(index->indexoid, NoLock);
	planned->measure = measure;
	planned->argument = argument;
	do
	{
		if (planned->loaded != index)
		{
			planned->segments.largest = NULL;
			ewah_view_load(view);
		}
		planned->loaded = ewah_view_attempt(view, run_measure, planned) ? index : NULL;
	} while (planned->loaded == NULL);
	ewah_view_allow_reuse(view);
	index_close(view->index, NoLock);
}
