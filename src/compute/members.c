/* Sorting a list's numbers, and searching them. */
#include "postgres.h"

#include "common/int.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "compute/members.h"

typedef struct EwahMembers
{
	EwahNumbers numbers; /* ascending */
	uint32 count;		 /* 0 if one of them does not fit */
} EwahMembers;

#define ST_SORT sort_numbers
#define ST_ELEMENT_TYPE int64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

bool
ewah_is_plain_list(const Node *list)
{
	if (!IsA(list, Const) || ((const Const *) list)->constisnull)
		return false;

	ArrayType *array = DatumGetArrayTypeP(((const Const *) list)->constvalue);

	return ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) > 0 && !array_contains_nulls(array);
}

/* Brings all to the greatest of their scales. */
static bool
convert(const EwahType *type, const Datum *elements, int count, EwahNumbers *out)
{
	int scale;

	for (int i = 0; i < count; i++)
	{
		if (!ewah_to_number(type, elements[i], &out->values[i], &scale))
			return false;
		out->scale = Max(out->scale, scale);
	}
	for (int i = 0; i < count && out->scale > 0; i++)
	{
		ewah_to_number(type, elements[i], &out->values[i], &scale);
		if (pg_mul_s64_overflow(out->values[i], ewah_powers_of_ten[out->scale - scale],
								&out->values[i]))
			return false;
	}
	return true;
}

static EwahMembers *
read_list(const EwahExpression *expression)
{
	const EwahEvaluator *evaluator = expression->evaluator;
	const Const *list = lsecond(castNode(ScalarArrayOpExpr, expression->tree)->args);
	MemoryContext outer = MemoryContextSwitchTo(evaluator->batch_memory);
	ArrayType *array = DatumGetArrayTypeP(list->constvalue);
	EwahType type = ewah_type(ARR_ELEMTYPE(array));
	EwahMembers *members = MemoryContextAllocZero(evaluator->context, sizeof(EwahMembers));
	Datum *elements;
	int16 length;
	bool by_value;
	char alignment;
	int count;

	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &elements, NULL,
					  &count);
	members->numbers.values = MemoryContextAlloc(evaluator->context, count * sizeof(int64));
	if (convert(&type, elements, count, &members->numbers))
	{
		members->count = count;
		sort_numbers(members->numbers.values, count);
		ewah_tighten_bounds(&members->numbers, count);
	}
	MemoryContextSwitchTo(outer);
	return members;
}

static inline bool
is_member(const int64 *members, uint32 count, int64 number)
{
	for (; count > 1; count -= count / 2)
		members += members[count / 2] <= number ? count / 2 : 0;
	return *members == number;
}

bool
ewah_find_members(EwahExpression *expression, EwahNumbers *argument, uint32 count)
{
	if (expression->members == NULL)
		expression->members = read_list(expression);

	EwahMembers *members = expression->members;
	EwahNumbers list = members->numbers;
	int scale = Max(list.scale, argument->scale);
	int64 *out = expression->numbers.values;
	bool wants_members = expression->detail != 0;

	if (members->count == 0 || !ewah_rescale(argument, count, scale, out) ||
		!ewah_rescale(&list, members->count, scale, list.values))
		return false;
	members->numbers = list;
	for (uint32 i = 0; i < count; i++)
		out[i] = is_member(list.values, members->count, argument->values[i]) == wants_members;
	expression->numbers.greatest = 1;
	return true;
}
