/* The order for CLUSTER. */
#ifndef EWAH_CLUSTER_H
#define EWAH_CLUSTER_H

#include "storage/buffile.h"

#include "storage/view.h"

/* Returns a file of every row's TID, in the order in which CLUSTER should store them. */
extern BufFile *ewah_cluster_order(EwahView *view);

#endif
