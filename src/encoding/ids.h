/*
 * An array of small numbers, one for each row, stored in 1, 2 or 4 bytes.  Hot
 * loops work on batches that are widened to 32 bits.
 */
#ifndef EWAH_IDS_H
#define EWAH_IDS_H

#include "bitmap/host.h"

#define EWAH_ID_BATCH 1024

typedef struct EwahIds
{
	void *data;
	uint32_t width;
} EwahIds;

static inline uint32_t
ewah_id_width(uint32_t largest)
{
	return largest <= UINT8_MAX ? 1 : largest <= UINT16_MAX ? 2 : 4;
}

static EWAH_INLINE uint32_t
ewah_id_at(EwahIds ids, size_t row)
{
	if (ids.width == 1)
		return ((const uint8_t *) ids.data)[row];
	return ids.width == 2 ? ((const uint16_t *) ids.data)[row] : ((const uint32_t *) ids.data)[row];
}

static EWAH_INLINE void
ewah_id_set(EwahIds ids, size_t row, uint32_t id)
{
	if (ids.width == 1)
		((uint8_t *) ids.data)[row] = (uint8_t) id;
	else if (ids.width == 2)
		((uint16_t *) ids.data)[row] = (uint16_t) id;
	else
		((uint32_t *) ids.data)[row] = id;
}

/* Makes room for `capacity` ids of `width` bytes, keeping the first `rows`.  Never narrows. */
extern void ewah_ids_resize(EwahIds *ids, uint32_t rows, uint32_t capacity, uint32_t width);

/* out[i] = ids[first + i]; or ids[rows[first + i]] when `rows` is given. */
extern void ewah_ids_load(EwahIds ids, const uint32_t *rows, uint32_t first, uint32_t n,
						  uint32_t *out);

/* Are the first `rows` >= 1 all the same? */
extern bool ewah_ids_are_equal(EwahIds ids, uint32_t rows);

/* ids[i] = map[ids[i]] */
extern void ewah_ids_translate(EwahIds ids, uint32_t rows, const uint32_t *map);

/* ids[i] = old ids[order[i]].  `scratch` holds `rows` ids. */
extern void ewah_ids_permute(EwahIds ids, uint32_t rows, const uint32_t *order, void *scratch);

#endif
