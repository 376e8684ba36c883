/*
 * The pending list: rows that are in no segment yet.  It is made of runs, each a
 * stream whose pages fill one by one.  One run is open to inserts; the closed ones
 * wait to be sealed, which may take their last pages first.
 *
 * A row is its TID and, for each column, a 16-bit length (all ones for NULL) and
 * the key.  No row crosses a page.
 */
#ifndef EWAH_PENDING_H
#define EWAH_PENDING_H

#include "access/genam.h"

#include "storage/change.h"
#include "storage/key.h"

/*
 * Adds a row, first closing a run that has `run_pages`.  If the row needed a new
 * page, returns the number of runs that wait for the sealer, and otherwise 0.
 */
extern int ewah_pending_append(Relation index, const EwahRow *row, uint32 run_pages);

/* Closes the open run, if there is one.  This must be the change's first edit. */
extern void ewah_close_run(EwahChange *change);

static inline bool
ewah_is_closed_run(const EwahView *view, const EwahEntry *entry)
{
	return entry->kind == EWAH_PENDING_RUN && entry->data.stamp != view->meta.tail_stamp;
}

static inline bool
ewah_awaits_sealer(const EwahView *view, const EwahEntry *entry)
{
	return ewah_is_closed_run(view, entry) && entry->owner == EWAH_NO_ROLE;
}

extern uint32 ewah_run_pages(const EwahView *view, const EwahEntry *run);

/*
 * Calls back, with no page locked, for each row of one page, of one run or of
 * all.  The open run may yield rows that were added after the view was loaded.  If
 * the view has a snapshot, rows that it cannot see may be left out.
 */
extern void ewah_run_page_each_row(EwahView *view, const EwahEntry *run, uint32 ordinal,
								   EwahRowCallback callback, void *argument);
extern void ewah_run_each_row(EwahView *view, const EwahEntry *run, EwahRowCallback callback,
							  void *argument);
extern void ewah_pending_each_row(EwahView *view, EwahRowCallback callback, void *argument);

/* The merger takes the dead rows out of a run that it has claimed.  Returns their number. */
extern uint32 ewah_run_remove_dead(EwahView *view, const EwahEntry *run,
								   IndexBulkDeleteCallback is_dead, void *state);

#endif
