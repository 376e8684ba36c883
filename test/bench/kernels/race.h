/* Timing several ways to compute the same answer, and reporting them. */
#ifndef BENCH_RACE_H
#define BENCH_RACE_H

#include "check.h"

#define MOST_CONTENDERS 4

typedef struct Contender
{
	const char *name;
	uint64_t (*run)(const void *input, bool verifying); /* returns the answer when verifying */
	const void *input;
} Contender;

extern void report_begin(const char *json_path);
extern void report_end(void);

/* Reports the time of one of the `operations` that each run does.  The first is the baseline. */
extern void race(const char *group, const char *name, uint32_t operations,
				 const Contender *contenders, int n);

extern void race_kernels(void);
extern void race_dense(uint32_t rows);
extern void race_roaring(uint32_t rows);

#endif
