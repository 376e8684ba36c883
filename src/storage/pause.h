/*
 * Pause points, with which tests stop a backend in the middle of a race.  At a
 * point named in the superuser's setting ewah.pause_at, the backend waits for
 * whoever holds pg_advisory_lock(EWAH_PAUSE_LOCK).
 *
 *	build_segment_written		a build has written a segment and published none
 *	pending_tail_found			an insert knows the last pending page and has not yet locked it
 *	pending_page_full			an insert has found no room for its row
 *	pending_page_added			it has put the row on a new page, and has not sealed
 *	seal_staged, merge_staged	pages are reserved for a new segment
 *	seal_written, merge_written	all new segments are written, and none is published
 *	seal_published, merge_published
 *	vacuum_claimed				VACUUM or ewah_compact has claimed the segments
 *	vacuum_marked				VACUUM has marked all dead rows and not yet said so
 *	scan_listed					a reader has the directory and has read nothing else
 *	count_before_visibility		a count is about to test the visibility map
 */
#ifndef EWAH_PAUSE_H
#define EWAH_PAUSE_H

#define EWAH_PAUSE_LOCK 1702322536

extern char *ewah_pause_at;

/* Under a buffer lock, as at pending_tail_found, the wait cannot be cancelled. */
extern void ewah_pause(const char *point);

#endif
