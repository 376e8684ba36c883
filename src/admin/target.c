/* Checking privileges and the kind of relation, and taking locks in the server's order. */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/objectaddress.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "access/handler.h"
#include "admin/target.h"

static pg_noinline void
refuse_relation(Oid oid)
{
	const char *name = get_rel_name(oid);

	if (name == NULL)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", oid)));
	if (get_rel_relkind(oid) == RELKIND_PARTITIONED_INDEX)
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is a partitioned index", name),
				 errhint("Pass the index of each partition; pg_partition_tree lists them.")));
	ereport(ERROR,
			(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not an ewah index", name)));
}

/* Before any lock is taken, so that a stranger cannot make others queue. */
static void
check_privileges(Oid table, EwahAccess access)
{
	AclResult result = ACLCHECK_OK;

	if (!ewah_owns_relation(table, GetUserId()))
		result = access == EWAH_INSPECT ? pg_class_aclcheck(table, GetUserId(), ACL_SELECT)
										: ACLCHECK_NOT_OWNER;
	if (result != ACLCHECK_OK)
		aclcheck_error(result, get_relkind_objtype(get_rel_relkind(table)), get_rel_name(table));
}

static void
check_readable(Relation index)
{
	const char *name = RelationGetRelationName(index);

	if (RELATION_IS_OTHER_TEMP(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access temporary index \"%s\" of another session", name)));
	if (!RelationIsPermanent(index) && RecoveryInProgress())
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access unlogged index \"%s\" during recovery", name)));
	if (!index->rd_index->indisvalid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is not valid", name),
						errhint("Wait for its build to finish, or REINDEX it.")));
}

EwahTarget
ewah_target_open(Oid index, EwahAccess access)
{
	EwahTarget target = {.lock = access == EWAH_INSPECT ? AccessShareLock : RowExclusiveLock};
	Oid table = IndexGetRelation(index, true);

	if (get_rel_relkind(index) != RELKIND_INDEX || !OidIsValid(table))
		refuse_relation(index);
	check_privileges(table, access);
	target.heap = table_open(table, target.lock);

	/* The index may have been dropped while we waited for the table. */
	if (IndexGetRelation(index, true) != table)
		refuse_relation(index);
	target.index = index_open(index, target.lock);
	if (!ewah_is_index(target.index))
		refuse_relation(index);
	check_readable(target.index);

	GetUserIdAndSecContext(&target.caller, &target.caller_context);
	SetUserIdAndSecContext(target.heap->rd_rel->relowner,
						   target.caller_context | SECURITY_RESTRICTED_OPERATION);
	target.settings_level = NewGUCNestLevel();
	ewah_restrict_search_path();
	return target;
}

void
ewah_target_close(EwahTarget *target)
{
	AtEOXact_GUC(false, target->settings_level);
	SetUserIdAndSecContext(target->caller, target->caller_context);
	index_close(target->index, target->lock);
	table_close(target->heap, target->lock);
}
