/* Offering to answer an aggregation, or a DISTINCT, from ewah indexes. */
#ifndef EWAH_PLANNER_AGGREGATE_H
#define EWAH_PLANNER_AGGREGATE_H

/* Defines the settings, and installs the hooks. */
extern void ewah_install_aggregation(void);

#endif
