/* The values of a batch as 64-bit numbers, and the types that can be held that way. */
#ifndef EWAH_NUMBERS_H
#define EWAH_NUMBERS_H

#include "storage/values.h"
#include "vector/arithmetic.h"

#define EWAH_MOST_SCALE 18

typedef enum EwahClass
{
	EWAH_OTHER,
	EWAH_BOOLEAN,
	EWAH_INTEGER,
	EWAH_ORDINAL, /* dates, times and money: compared as integers, among their own type */
	EWAH_NUMERIC, /* the value * 10^scale */
	EWAH_FLOAT	  /* the bits of a double */
} EwahClass;

/* What is known of a type.  A domain counts as its base type. */
typedef struct EwahType
{
	Oid oid;
	EwahClass class;
	int16 length;
	bool by_value;
} EwahType;

/* The elements of NULLs, and of rows that were not asked for, mean nothing but are in bounds. */
typedef struct EwahNumbers
{
	int64 *values;		 /* with room for a whole batch */
	const bool *nulls;	 /* NULL if there is none */
	const uint8 *scales; /* each row's display scale; NULL if that is always `scale` */
	int scale;
	bool constant; /* every element is the same, and none is NULL */
	int64 least;   /* the bounds need not be tight; floats have none */
	int64 greatest;
} EwahNumbers;

/* Where numbers are put. */
typedef struct EwahRoom
{
	int64 values[EWAH_BATCH_ROWS];
	bool nulls[EWAH_BATCH_ROWS];
	uint8 scales[EWAH_BATCH_ROWS];
} EwahRoom;

extern const int64 ewah_powers_of_ten[EWAH_MOST_SCALE + 1];

extern EwahType ewah_type(Oid oid);

/* Fails only for a numeric that does not fit. */
extern bool ewah_to_number(const EwahType *type, Datum value, int64 *number, int *scale);
extern Datum ewah_from_number(const EwahType *type, int64 number, int scale);

/* One row's value, which is not NULL. */
extern Datum ewah_number_at(const EwahType *type, const EwahNumbers *numbers, uint32 row);

/* Converts the wanted rows, or all if that is NULL; or returns false. */
extern bool ewah_to_numbers(const EwahType *type, const EwahVector *datums, const bool *wanted,
							uint32 count, EwahRoom *room, EwahNumbers *out);

/* Marks the rows where a boolean is true. */
extern void ewah_mark_true(const EwahNumbers *truths, uint32 count, bool *marks);

extern void ewah_tighten_bounds(EwahNumbers *numbers, uint32 count);

/* Raises the scale, moving the values to `room` if they change; or returns false on overflow. */
extern bool ewah_rescale(EwahNumbers *numbers, uint32 count, int scale, int64 *room);

/* The greatest absolute value that the bounds allow. */
static inline double
ewah_magnitude(const EwahNumbers *numbers)
{
	return Max(-(double) numbers->least, (double) numbers->greatest);
}

static inline int
ewah_scale_at(const EwahNumbers *numbers, uint32 row)
{
	return numbers->scales != NULL ? numbers->scales[row] : numbers->scale;
}

#endif
