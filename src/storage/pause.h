/*
 * Pause points, with which tests stop a backend in the middle of a race.  They
 * exist only in a build with COPT=-DEWAH_PAUSE_POINTS.  At a point that is in the
 * superuser's setting ewah.pause_at, a list with commas, the backend waits for
 * whoever holds pg_advisory_lock(EWAH_PAUSE_LOCK).
 *
 * A point is declared nowhere but by its call, and is named for what has just
 * happened or is about to.
 */
#ifndef EWAH_PAUSE_H
#define EWAH_PAUSE_H

extern char *ewah_pause_at;

#ifdef EWAH_PAUSE_POINTS

#define EWAH_PAUSE_LOCK 1702322536

extern void ewah_define_pause_setting(void);

/* Under a buffer lock the wait cannot be cancelled. */
extern void ewah_pause(const char *point);

#else

#define ewah_define_pause_setting() ((void) 0)
#define ewah_pause(point) ((void) (point))

#endif

#endif
