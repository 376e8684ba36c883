/* The planner hooks.  Each calls the one that was there before it. */
#ifndef EWAH_HOOKS_H
#define EWAH_HOOKS_H

extern void ewah_install_hooks(void);

/* Does another extension have a say in how tables are scanned? */
extern bool ewah_shares_scan_planning(void);

#endif
