/* A stretch of a column's order, and finding a part's rows in it without reading the others. */
#ifndef EWAH_WINDOW_H
#define EWAH_WINDOW_H

#include "utils/sortsupport.h"

#include "compute/batch.h"

/* How the order of a column's values follows from that of their EWAH_NUMBERS. */
typedef enum EwahNumbering
{
	EWAH_UNNUMBERED,
	EWAH_AS_INTEGERS,
	EWAH_AS_NUMERICS, /* at one scale */
	EWAH_AS_FLOAT4,	  /* where they are not negative */
	EWAH_AS_FLOAT8
} EwahNumbering;

typedef struct EwahOrder
{
	SortSupportData sort;
	int column;
	bool follows_ids; /* it is a key column's own order, or the reverse */
	EwahNumbering numbering;
	int16 width;
	bool by_value;
	EwahFilter *filter; /* the reader's */
} EwahOrder;

typedef struct EwahEdge
{
	enum
	{
		EWAH_NO_EDGE,
		EWAH_INCLUSIVE,
		EWAH_EXCLUSIVE
	} kind;
	NullableDatum at;
} EwahEdge;

typedef struct EwahWindow
{
	EwahEdge from;
	EwahEdge to;
	MemoryContext context; /* of their values */
} EwahWindow;

/* Numbers or ids outside which no row of a window lies. */
typedef struct EwahInterval
{
	int64 least;
	int64 greatest;
	bool has_nulls;
	bool is_unknown; /* of a block: it may hold anything */
} EwahInterval;

/* A window in one part's terms. */
typedef struct EwahPartWindow
{
	EwahPart *part;
	bool by_ids;
	bool is_bounded;	 /* each of the part's rows is in `extent` */
	EwahInterval extent; /* at `scale` */
	int scale;
} EwahPartWindow;

extern EwahNumbering ewah_numbering_of(Oid less_than);

static inline int
ewah_compare_in(EwahOrder *order, NullableDatum a, NullableDatum b)
{
	return ApplySortComparator(a.value, a.isnull, b.value, b.isnull, &order->sort);
}

extern bool ewah_window_has(EwahOrder *order, const EwahWindow *window, NullableDatum value);

/* Moves the far edge to a copy of `edge`. */
extern void ewah_window_end_at(const EwahOrder *order, EwahWindow *window, EwahEdge edge);

/*
 * Leaves out rows of the part that are not in the window.  May first end the window
 * where about `share` of the part's rows lie before it; 1 forbids that.
 */
extern EwahPartWindow ewah_narrow_to_window(EwahOrder *order, EwahWindow *window, EwahPart *part,
											double share);

/* After the window has shrunk.  Returns false if it is certain to have none of the part's rows. */
extern bool ewah_follow_window(EwahOrder *order, const EwahWindow *window, EwahPartWindow *in_part);

/* Counts the rows that may be in the window; and unless that is none or all, marks them. */
extern uint32 ewah_sift_window(EwahOrder *order, const EwahWindow *window,
							   const EwahPartWindow *in_part, const EwahVector *values,
							   uint32 count, bool *keep);

#endif
