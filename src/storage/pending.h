/*
 * The pending list: rows that are in no segment yet.  It is made of runs, each a
 * stream of fixed capacity whose pages fill one by one.  One run is open to
 * inserts; the closed ones wait to be sealed.
 *
 * A row is its TID and, for each column, a 16-bit length (all ones for NULL) and
 * the key.  No row crosses a page.
 */
#ifndef EWAH_PENDING_H
#define EWAH_PENDING_H

#include "storage/key.h"
#include "storage/view.h"

/*
 * Adds a row, opening a run of `run_pages` if need be.  Returns the number of
 * closed runs if it had to open one, and otherwise 0.
 */
extern int ewah_pending_append(Relation index, const EwahRow *row, uint32 run_pages);

/* Closes the open run, if there is one. */
extern void ewah_pending_close(Relation index);

static inline bool
ewah_is_closed_run(const EwahView *view, const EwahEntry *entry)
{
	return entry->kind == EWAH_PENDING_RUN && entry->data.stamp != view->meta.tail_stamp;
}

extern uint32 ewah_run_pages(const EwahView *view, const EwahEntry *run);

/*
 * Calls back, with no page locked, for each row of one page, of one run or of
 * all.  The open run may yield rows that were added after the view was loaded.
 */
extern void ewah_run_page_each_row(EwahView *view, const EwahEntry *run, uint32 ordinal,
								   EwahRowCallback callback, void *argument);
extern void ewah_run_each_row(EwahView *view, const EwahEntry *run, EwahRowCallback callback,
							  void *argument);
extern void ewah_pending_each_row(EwahView *view, EwahRowCallback callback, void *argument);

#endif
