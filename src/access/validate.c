/*
 * Validation of operator classes.
 *
 * A scan answers every operator through the family's comparison functions: one between the
 * column's type and the argument's, and one of the argument's type with itself to order a list.
 * So each pair of types needs its comparison function, and each type needs one with itself.
 */
#include "postgres.h"

#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "access/validate.h"
#include "search/filter.h"

typedef struct Validation
{
	Form_pg_opclass opclass;
	bool valid;
} Validation;

static void
report(Validation *validation, const char *fault)
{
	ereport(INFO, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				   errmsg("ewah operator class \"%s\" is not valid: %s",
						  NameStr(validation->opclass->opcname), fault)));
	validation->valid = false;
}

static void
report_missing(Validation *validation, const char *member, Oid left, Oid right)
{
	report(validation, psprintf("its family lacks %s for types %s and %s", member,
								format_type_be(left), format_type_be(right)));
}

static void
check_function(Validation *validation, Form_pg_amproc member)
{
	bool fits;

	switch (member->amprocnum)
	{
		case EWAH_COMPARE_PROC:
			fits = check_amproc_signature(member->amproc, INT4OID, true, 2, 2,
										  member->amproclefttype, member->amprocrighttype);
			break;
		case EWAH_SORT_SUPPORT_PROC:
			fits = check_amproc_signature(member->amproc, VOIDOID, true, 1, 1, INTERNALOID);
			break;
		default:
			report(validation, psprintf("function %s has invalid support number %d",
										format_procedure(member->amproc), member->amprocnum));
			return;
	}
	if (!fits)
		report(validation, psprintf("function %s has the wrong signature for support number %d",
									format_procedure(member->amproc), member->amprocnum));
}

/* The operator that belongs at EWAH_NOT_EQUAL_STRATEGY, if the types have one. */
static Oid
negator_of_equality(Oid family, Oid left, Oid right)
{
	Oid equality = get_opfamily_member(family, left, right, BTEqualStrategyNumber);
	Oid negator = OidIsValid(equality) ? get_negator(equality) : InvalidOid;

	/* An operator that was only ever named as a negator has no function. */
	return OidIsValid(negator) && OidIsValid(get_opcode(negator)) ? negator : InvalidOid;
}

static void
check_operator(Validation *validation, Form_pg_amop member)
{
	const char *name = format_operator(member->amopopr);

	if (member->amopstrategy < 1 || member->amopstrategy > EWAH_NOT_EQUAL_STRATEGY)
		report(validation,
			   psprintf("operator %s has invalid strategy number %d", name, member->amopstrategy));
	if (member->amoppurpose != AMOP_SEARCH || OidIsValid(member->amopsortfamily))
		report(validation, psprintf("operator %s is an ordering operator", name));
	if (!check_amop_signature(member->amopopr, BOOLOID, member->amoplefttype,
							  member->amoprighttype))
		report(validation, psprintf("operator %s has the wrong signature", name));
	if (member->amopstrategy == EWAH_NOT_EQUAL_STRATEGY &&
		member->amopopr !=
			negator_of_equality(member->amopfamily, member->amoplefttype, member->amoprighttype))
		report(validation, psprintf("operator %s is not the negator of equality", name));
}

static void
check_type_pair(Validation *validation, Oid left, Oid right)
{
	Oid family = validation->opclass->opcfamily;
	int last = OidIsValid(negator_of_equality(family, left, right)) ? EWAH_NOT_EQUAL_STRATEGY
																	: BTMaxStrategyNumber;

	for (int strategy = 1; strategy <= last; strategy++)
		if (!OidIsValid(get_opfamily_member(family, left, right, (int16) strategy)))
			report_missing(validation, psprintf("operator %d", strategy), left, right);
	if (!OidIsValid(get_opfamily_proc(family, left, right, EWAH_COMPARE_PROC)))
		report_missing(validation, "a comparison function", left, right);
}

/* Checks each pair of types that has a member, and each type in such a pair with itself. */
static void
check_completeness(Validation *validation, CatCList *operators, CatCList *functions)
{
	List *types = list_make1_oid(validation->opclass->opcintype);
	ListCell *cell;

	foreach(cell, identify_opfamily_groups(operators, functions))
	{
		OpFamilyOpFuncGroup *group = lfirst(cell);

		if (group->lefttype != group->righttype)
			check_type_pair(validation, group->lefttype, group->righttype);
		types = list_append_unique_oid(types, group->lefttype);
		types = list_append_unique_oid(types, group->righttype);
	}
	foreach(cell, types)
		check_type_pair(validation, lfirst_oid(cell), lfirst_oid(cell));
}

bool
ewah_validate(Oid opclassoid)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclassoid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclassoid);

	Validation validation = {.opclass = (Form_pg_opclass) GETSTRUCT(tuple), .valid = true};
	Datum family = ObjectIdGetDatum(validation.opclass->opcfamily);
	CatCList *operators = SearchSysCacheList1(AMOPSTRATEGY, family);
	CatCList *functions = SearchSysCacheList1(AMPROCNUM, family);

	for (int i = 0; i < functions->n_members; i++)
		check_function(&validation, (Form_pg_amproc) GETSTRUCT(&functions->members[i]->tuple));
	for (int i = 0; i < operators->n_members; i++)
		check_operator(&validation, (Form_pg_amop) GETSTRUCT(&operators->members[i]->tuple));
	check_completeness(&validation, operators, functions);

	ReleaseCatCacheList(functions);
	ReleaseCatCacheList(operators);
	ReleaseSysCache(tuple);
	return validation.valid;
}
