/* The index that an SQL function was given, checked and locked. */
#ifndef EWAH_TARGET_H
#define EWAH_TARGET_H

#include "utils/rel.h"

typedef enum EwahAccess
{
	EWAH_INSPECT, /* needs SELECT on the table */
	EWAH_MAINTAIN /* needs to own it */
} EwahAccess;

typedef struct EwahTarget
{
	Relation heap;
	Relation index;
	LOCKMODE lock;
	Oid caller;
	int caller_context;
	int settings_level;
} EwahTarget;

/*
 * Until ewah_target_close, code runs as the table's owner and with a safe
 * search_path, since index expressions and operator classes are the owner's.
 */
extern EwahTarget ewah_target_open(Oid index, EwahAccess access);
extern void ewah_target_close(EwahTarget *target);

#endif
