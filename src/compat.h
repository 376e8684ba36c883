/* Everything that differs between PostgreSQL 15, 16, 17 and 18.  Include after postgres.h. */
#ifndef EWAH_COMPAT_H
#define EWAH_COMPAT_H

#include "access/relscan.h"
#include "catalog/pg_class.h"
#include "commands/explain.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/acl.h"
#include "utils/guc.h"

#if PG_VERSION_NUM < 150000
#error "ewahbitmap needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "rewrite/rewriteManip.h"
#include "varatt.h"
#define ewah_before_outer_joins(root, node)                                                        \
	remove_nulling_relids(node, (root)->outer_join_rels, NULL)
#define ewah_group_clause(root) ((root)->processed_groupClause)
#define ewah_append_member(rel) (rel)

/* The copy of a view's entry; the original still locks the view and checks privileges on it. */
#define ewah_forget_view(entry)                                                                    \
	((entry)->relid = InvalidOid, (entry)->perminfoindex = 0, (entry)->relkind = 0,                \
	 (entry)->rellockmode = NoLock)
#define ewah_subquery_path(root, rel, path)                                                        \
	create_subqueryscan_path(root, rel, path, true, NIL, NULL)
#define ewah_distinct_clause(root) ((root)->processed_distinctClause)
#define ewah_group_pathkeys(root)                                                                  \
	list_copy_head((root)->group_pathkeys, (root)->num_groupby_pathkeys)
#define ewah_grouping_sets_path(root, rel, input, having, strategy, rollups, costs, groups)        \
	create_groupingsets_path(root, rel, input, having, strategy, rollups, costs)
#define ewah_forget_presorting(aggregate) ((aggregate)->aggpresorted = false)
#define ewah_owns_relation(relation, role) object_ownercheck(RelationRelationId, relation, role)
#define ewah_function_aclcheck(function, role, mode)                                               \
	object_aclcheck(ProcedureRelationId, function, role, mode)
#define ewah_tuplesort_getdatum(sort, value, is_null)                                              \
	tuplesort_getdatum(sort, true, false, value, is_null, NULL)
#define ewah_file_of(relation) ((relation)->rd_locator)
#define EWAH_CORE_MATCHES_BOOLEANS true
#else
#define ewah_before_outer_joins(root, node) (node)
#define ewah_group_clause(root) ((root)->parse->groupClause)
#define ewah_append_member(rel) ((rel)->relids)
#define ewah_forget_view(entry) ((void) 0)
#define ewah_subquery_path(root, rel, path) create_subqueryscan_path(root, rel, path, NIL, NULL)
#define ewah_distinct_clause(root) ((root)->parse->distinctClause)
#define ewah_group_pathkeys(root) ((root)->group_pathkeys)
#define ewah_grouping_sets_path create_groupingsets_path
#define ewah_forget_presorting(aggregate) ((void) 0)
#define ewah_owns_relation(relation, role) pg_class_ownercheck(relation, role)
#define ewah_function_aclcheck pg_proc_aclcheck
#define ewah_tuplesort_getdatum(sort, value, is_null)                                              \
	tuplesort_getdatum(sort, true, value, is_null, NULL)
#define ewah_file_of(relation) ((relation)->rd_node)
#define EWAH_CORE_MATCHES_BOOLEANS false

/* The library is built with hidden symbols, and before 16 the server's macro exports none. */
#undef PGDLLEXPORT
#define PGDLLEXPORT __attribute__((visibility("default")))
#endif

#if PG_VERSION_NUM >= 170000
#define ewah_snapshots_expire() false
#define ewah_test_for_old_snapshot(snapshot, relation, page) ((void) 0)
#define ewah_restrict_search_path() RestrictSearchPath()
#define ewah_plan_subquery(root, query) subquery_planner((root)->glob, query, root, false, 0, NULL)
#define ewah_allow_parallel_build(routine) ((routine)->amcanbuildparallel = true)
#else
#define ewah_snapshots_expire() OldSnapshotThresholdActive()
#define ewah_test_for_old_snapshot(snapshot, relation, page)                                       \
	TestForOldSnapshot(snapshot, relation, page)
#define ewah_restrict_search_path()                                                                \
	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,            \
					  GUC_ACTION_SAVE, true, 0, false)
#define ewah_plan_subquery(root, query) subquery_planner((root)->glob, query, root, false, 0)
#define ewah_allow_parallel_build(routine) ((void) 0)
#endif

/* Before 17 the server plans build workers for B-tree alone. */
#define EWAH_CORE_PLANS_WORKERS (PG_VERSION_NUM >= 170000)

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#define ewah_vacuum_delay_point() vacuum_delay_point(false)
#define ewah_before_grouping(root, node)                                                           \
	((root)->group_rtindex > 0                                                                     \
		 ? remove_nulling_relids(node, bms_make_singleton((root)->group_rtindex), NULL)            \
		 : (node))
#define ewah_disabled_nodes(path) ((path)->disabled_nodes)
#define ewah_set_disabled_nodes(path, number) ((path)->disabled_nodes = (number))
#define ewah_is_not_null(row, i) (TupleDescCompactAttr(row, i)->attnullability == ATTNULLABLE_VALID)
#define ewah_count_search(scan)                                                                    \
	((scan)->instrument != NULL ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define ewah_vacuum_delay_point() vacuum_delay_point()
#define ewah_before_grouping(root, node) (node)
#define ewah_disabled_nodes(path) 0
#define ewah_is_not_null(row, i) (TupleDescAttr(row, i)->attnotnull)
#define ewah_set_disabled_nodes(path, number) ((void) (number))
#define ewah_count_search(scan) ((void) 0)
#endif

#endif
