/*
 * Finding the rows of many k-of-N codes at once, for k > 1.
 *
 * The wanted codes form a tree of prefixes, and the AND for a prefix is shared by
 * all its codes.  The tree is compiled into steps, which then run over one block
 * of places at a time; so each bitmap is read once, however many codes use it.
 */
#ifndef EWAH_CODE_TREE_H
#define EWAH_CODE_TREE_H

#include "search/ranges.h"
#include "storage/segment.h"

/*
 * Sets *rows to those of `mask` (in memory) that have one of the ranks.  Returns
 * false instead if that would take more than `most_steps`.  May leave a page locked.
 */
extern bool ewah_rows_with_ranks(const EwahStoredColumn *column, const EwahRanges *ranks,
								 const EwahBitmap *mask, uint32 most_steps, EwahBitmap *rows);

#endif
