/* Index scans: bitmap scans, plain scans in heap order, and the scan for CLUSTER. */
#ifndef EWAH_SCAN_H
#define EWAH_SCAN_H

#include "access/genam.h"

extern IndexScanDesc ewah_begin_scan(Relation index, int nkeys, int norderbys);
extern void ewah_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys,
						int norderbys);
extern int64 ewah_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap);
extern bool ewah_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern void ewah_end_scan(IndexScanDesc scan);

#endif
