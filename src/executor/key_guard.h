/*
 * Custom Scan (EwahKeyGuard) has two plans for the same rows.  It runs the first, which takes
 * a primary key's values to be distinct, unless the snapshot could see one of them twice.
 *
 * Its custom_private is the OIDs of the key's constraints, on the table and on its partitions.
 */
#ifndef EWAH_KEY_GUARD_H
#define EWAH_KEY_GUARD_H

#include "nodes/extensible.h"

extern const CustomScanMethods ewah_key_guard_methods;

#endif
