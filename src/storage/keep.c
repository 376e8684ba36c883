/*
 * glibc returns free memory to the system once there is more than twice the largest
 * block freed so far.  The next query of the same kind would then spend half of its
 * time faulting that memory back in.  The block that is freed here is never touched.
 */
#include "postgres.h"

#include "storage/keep.h"

void
ewah_let_malloc_keep(Size bytes)
{
	static Size largest;

	if (bytes > largest)
		pfree(palloc(bytes));
	largest = Max(largest, bytes);
}
