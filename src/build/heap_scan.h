/* Reads a range of a table's blocks for a build, and calls back for each row to be indexed. */
#ifndef EWAH_HEAP_SCAN_H
#define EWAH_HEAP_SCAN_H

#include "access/tableam.h"
#include "nodes/execnodes.h"

typedef struct EwahHeapScan
{
	Relation heap;
	Relation index;
	IndexInfo *info;
	IndexBuildCallback callback;
	void *argument;
} EwahHeapScan;

/*
 * Returns the number of live rows in blocks [first, end).  A table of another
 * access method than heap can only be read whole.
 */
extern double ewah_scan_heap(const EwahHeapScan *scan, BlockNumber first, BlockNumber end);

#endif
