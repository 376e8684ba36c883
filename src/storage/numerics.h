/* Between the keys of numerics and scaled integers.  storage/values.h has the same for datums. */
#ifndef EWAH_NUMERICS_H
#define EWAH_NUMERICS_H

#include "storage/key.h"

#define EWAH_MAX_SCALE 63

/* A header, and the digits of any 64-bit number. */
#define EWAH_NUMERIC_WORDS 8

/* Writes the key of number / 10^scale, and returns its length. */
extern int32 ewah_numeric_key(int64 number, int scale, uint16 words[EWAH_NUMERIC_WORDS]);

/* The reverse.  Is false unless ewah_numeric_key would give these very bytes back. */
extern bool ewah_number_of_key(EwahKey key, int64 *number, int *scale);

#endif
