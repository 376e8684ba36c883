/* Runs each registered test whose file or name contains the argument, and prints a TAP line. */
#include <sys/wait.h>
#include <unistd.h>

#include "host.h"

/* Only there to turn a hang into a failure. */
#define MOST_SECONDS 300

typedef struct Test
{
	const char *file;
	const char *name;
	void (*body)(void);
} Test;

static Test tests[256];
static size_t ntests;

void
register_test(const char *file, const char *name, void (*body)(void))
{
	CHECK(ntests < LENGTH(tests));
	tests[ntests++] = (Test){strrchr(file, '/') + 1, name, body};
}

static bool
passes(const Test *test)
{
	int status;
	pid_t child = fork();

	CHECK(child >= 0);
	if (child == 0)
	{
		alarm(MOST_SECONDS);
		test->body();
		CHECK(host_live_blocks() == 0);
		_exit(0);
	}
	return waitpid(child, &status, 0) == child && status == 0;
}

int
main(int argc, char **argv)
{
	const char *word = argc > 1 ? argv[1] : "";
	const char *seed = getenv("EWAH_SEED");

	if (seed != NULL)
		random_state = strtoull(seed, NULL, 10);
	for (const Test *test = tests; test < tests + ntests; test++)
	{
		if (strstr(test->file, word) == NULL && strstr(test->name, word) == NULL)
			continue;
		printf("%s - %s: %s\n", passes(test) ? "ok" : "not ok", test->file, test->name);
		fflush(stdout);
	}
	return 0;
}
