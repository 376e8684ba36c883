/* Keeping freed memory in the process, for the next query. */
#ifndef EWAH_KEEP_H
#define EWAH_KEEP_H

/* From now on, up to about twice this much stays. */
extern void ewah_let_malloc_keep(Size bytes);

#endif
