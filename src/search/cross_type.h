/*
 * How far a comparison of a column with another type agrees with the two types' own
 * orders.  B-tree assumes that it does fully, which even the built-in types break: a
 * local time that the zone skips is taken for an instant after some later local times.
 */
#ifndef EWAH_CROSS_TYPE_H
#define EWAH_CROSS_TYPE_H

typedef enum EwahAgreement
{
	EWAH_AGREES_FULLY,
	EWAH_AGREES_WITH_COLUMN,		   /* but not with the order of the operands */
	EWAH_AGREES_BUT_FOR_SKIPPED_TIMES, /* the column has local times, and the operand is an instant
										*/
	EWAH_AGREEMENT_UNKNOWN			   /* so each of the column's values has to be tested */
} EwahAgreement;

extern EwahAgreement ewah_agreement(Oid family, Oid column_type, Oid operand_type);

/*
 * Can local times be out of order around this timestamptz, in the session's zone?  If so,
 * gives two others.  A local time that is below `low` has only times below the instant
 * before it, and one that is above `high` has only times above the instant after it.
 */
extern bool ewah_disorder_around(Datum instant, Datum *low, Datum *high);

#endif
