/* No planner_hook could give these, since the library may be loaded in the middle of planning. */
#include "postgres.h"

#include "lib/ilist.h"
#include "nodes/nodeFuncs.h"

#include "planner/notices.h"

typedef struct Held
{
	dlist_node link;
	MemoryContextCallback callback;
	PlannerInfo *root;
	EwahNotice notice;
} Held;

/* Of several statements, if planning one runs a function that plans another. */
static dlist_head all_held = DLIST_STATIC_INIT(all_held);

/* May be called twice. */
static void
release(void *argument)
{
	Held *held = argument;

	if (held->root != NULL)
		dlist_delete(&held->link);
	held->root = NULL;
}

void
ewah_hold_notice(PlannerInfo *root, EwahNotice notice)
{
	Held *held = MemoryContextAlloc(root->planner_cxt, sizeof(Held));

	*held = (Held){.callback = {.func = release, .arg = held}, .root = root, .notice = notice};

	/* Planning may end in an error. */
	MemoryContextRegisterResetCallback(root->planner_cxt, &held->callback);
	dlist_push_tail(&all_held, &held->link);
}

/* Not so for the sorted subquery that is tried for min or max, or the loser in planner/unsort.c. */
static bool
is_kept(const PlannerInfo *root)
{
	const PlannerInfo *parent = root->parent_root;

	if (parent == NULL)
		return true;
	for (int i = 1; i < parent->simple_rel_array_size; i++)
	{
		if (parent->simple_rel_array[i] != NULL && parent->simple_rel_array[i]->subroot == root)
			return is_kept(parent);
	}
	return list_member_ptr(root->glob->subroots, root) && is_kept(parent);
}

static bool
has_as_alternative(Node *node, void *argument)
{
	const PlannerInfo *root = argument;
	ListCell *cell;

	if (node == NULL)
		return false;
	foreach(cell, IsA(node, AlternativeSubPlan) ? ((AlternativeSubPlan *) node)->subplans : NIL)
	{
		if (list_nth(root->glob->subroots, lfirst_node(SubPlan, cell)->plan_id - 1) == root)
			return true;
	}
	return expression_tree_walker(node, has_as_alternative, argument);
}

/* An EXISTS may have a plan for each row and a hashed one.  The server chooses after all hooks. */
static bool
is_in_alternative(PlannerInfo *root)
{
	if (root->parent_root == NULL)
		return false;

	const Query *outer = root->parent_root->parse;

	return has_as_alternative(
			   (Node *) list_make3(outer->targetList, outer->jointree, outer->havingQual), root) ||
		   is_in_alternative(root->parent_root);
}

static bool
is_among(const EwahNotice *notice, List *others)
{
	ListCell *cell;

	foreach(cell, others)
	{
		const EwahNotice *other = lfirst(cell);

		if (strcmp(notice->message, other->message) == 0 &&
			strcmp(notice->detail, other->detail) == 0)
			return true;
	}
	return false;
}

void
ewah_give_notices(const PlannerInfo *root)
{
	List *given = NIL;
	List *unconfirmed = NIL; /* until the other alternative says the same */
	dlist_mutable_iter place;

	if (root->parent_root != NULL)
		return;
	dlist_foreach_modify(place, &all_held)
	{
		Held *held = dlist_container(Held, link, place.cur);
		EwahNotice *notice = &held->notice;

		if (held->root->glob != root->glob)
			continue;

		bool is_news = is_kept(held->root) && !is_among(notice, given);

		if (is_news && notice->is_about_cost && is_in_alternative(held->root) &&
			!is_among(notice, unconfirmed))
			unconfirmed = lappend(unconfirmed, notice);
		else if (is_news)
		{
			ereport(NOTICE, (errmsg("%s", notice->message), errdetail("%s", notice->detail),
							 errhint("%s", notice->hint)));
			given = lappend(given, notice);
		}
		release(held);
	}
}
