/* Contenders take turns, and each is credited with its best round of processor time. */
#include "race.h"

#include <math.h>
#include <time.h>

#define ROUNDS 5
#define ROUND_NANOSECONDS 4e6

static FILE *json;
static const char *separator = "[";

void
report_begin(const char *json_path)
{
	json = fopen(json_path, "w");
	if (json == NULL)
	{
		perror(json_path);
		exit(1);
	}
	printf("%-17s %-24s %-12s %12s %7s\n", "group", "case", "contender", "nanoseconds", "ratio");
}

void
report_end(void)
{
	fputs("\n]\n", json);
	CHECK(fclose(json) == 0);
}

static double
now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
	return (double) time.tv_sec * 1e9 + (double) time.tv_nsec;
}

static double
time_round(const Contender *contender)
{
	double start = now();
	uint32_t runs = 0;

	do
	{
		for (uint32_t goal = 2 * runs + 1; runs < goal; runs++)
			contender->run(contender->input, false);
	} while (now() - start < ROUND_NANOSECONDS);
	return (now() - start) / runs;
}

void
race(const char *group, const char *name, uint32_t operations, const Contender *contenders, int n)
{
	uint64_t answer = contenders[0].run(contenders[0].input, true);
	double best[MOST_CONTENDERS];

	for (int i = 0; i < n; i++)
	{
		CHECK(contenders[i].run(contenders[i].input, true) == answer);
		best[i] = INFINITY;
	}
	for (int round = 0; round < ROUNDS; round++)
	{
		for (int i = 0; i < n; i++)
			best[i] = fmin(best[i], time_round(&contenders[i]) / operations);
	}
	for (int i = 0; i < n; i++)
	{
		printf("%-17s %-24s %-12s %12.1f %7.2f\n", i == 0 ? group : "", i == 0 ? name : "",
			   contenders[i].name, best[i], best[i] / best[0]);
		fprintf(json,
				"%s\n{\"group\": \"%s\", \"case\": \"%s\", \"contender\": \"%s\", "
				"\"nanoseconds\": %.1f, \"ratio\": %.4f}",
				separator, group, name, contenders[i].name, best[i], best[i] / best[0]);
		separator = ",";
	}
	fflush(stdout);
}
