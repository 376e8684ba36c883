/* From datums to keys. */
#include "postgres.h"

#include "access/detoast.h"
#include "access/htup_details.h"
#include "port/pg_bitutils.h"

#include "storage/key.h"

EwahKeyType
ewah_key_type(Relation index, int column)
{
	Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(index), column);

	return (EwahKeyType){attribute->attlen > 0 ? attribute->attlen : EWAH_VARYING_WIDTH,
						 attribute->attbyval, attribute->attlen == -2};
}

void
ewah_row_maker_init(EwahRowMaker *maker, Relation index)
{
	maker->index = index;
	maker->ncolumns = ewah_stored_columns(index);
	maker->detoasted = 0;
	for (int c = 0; c < maker->ncolumns; c++)
		maker->types[c] = ewah_key_type(index, c);
}

static EWAH_NORETURN void
report_oversized(const EwahRowMaker *maker, Size bytes)
{
	ereport(
		ERROR,
		(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		 errmsg("index row size %zu exceeds maximum %d for index \"%s\"", bytes, EWAH_MAX_ROW_BYTES,
				RelationGetRelationName(maker->index)),
		 errdetail("The limit applies to the uncompressed values of all indexed columns together."),
		 errhint("Index a hash or a prefix of the long values instead.")));
}

static inline EwahKey
varying_key(EwahRowMaker *maker, int c, Datum value)
{
	struct varlena *datum = (struct varlena *) DatumGetPointer(value);

	if (unlikely(VARATT_IS_EXTERNAL(datum) || VARATT_IS_COMPRESSED(datum)))
	{
		Size bytes = toast_raw_datum_size(value) - VARHDRSZ;

		if (bytes > EWAH_MAX_ROW_BYTES)
			report_oversized(maker, bytes);
		maker->copies[c] = datum = detoast_attr(datum);
		maker->detoasted |= 1U << c;
	}
	return (EwahKey){VARDATA_ANY(datum), (int32) VARSIZE_ANY_EXHDR(datum)};
}

const EwahRow *
ewah_make_row(EwahRowMaker *maker, ItemPointer tid, const Datum *values, const bool *nulls)
{
	Size bytes = 0;

	if (ItemPointerGetOffsetNumber(tid) > MaxHeapTuplesPerPage)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("index \"%s\" cannot hold the row addresses of this table access method",
						RelationGetRelationName(maker->index))));
	maker->row.tid = *tid;
	for (int c = 0; c < maker->ncolumns; c++)
	{
		EwahKeyType type = maker->types[c];
		EwahKey *key = &maker->row.keys[c];

		if (nulls[c])
			*key = (EwahKey){NULL, EWAH_NULL_KEY};
		else if (type.by_value)
		{
			store_att_byval(&maker->by_value[c], values[c], type.width);
			*key = (EwahKey){(const char *) &maker->by_value[c], type.width};
		}
		else if (type.is_string)
			*key = (EwahKey){DatumGetCString(values[c]),
							 (int32) strlen(DatumGetCString(values[c])) + 1};
		else if (type.width == EWAH_VARYING_WIDTH)
			*key = varying_key(maker, c, values[c]);
		else
			*key = (EwahKey){DatumGetPointer(values[c]), type.width};
		bytes += Max(key->length, 0);
	}
	if (bytes > EWAH_MAX_ROW_BYTES)
		report_oversized(maker, bytes);
	return &maker->row;
}

void
ewah_row_done(EwahRowMaker *maker)
{
	for (; maker->detoasted != 0; maker->detoasted &= maker->detoasted - 1)
		pfree(maker->copies[pg_rightmost_one_pos32(maker->detoasted)]);
}
