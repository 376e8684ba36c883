EXTENSION = ewahbitmap
MODULE_big = ewahbitmap
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))
DATA = $(wildcard sql/ewahbitmap--*.sql)

PG_CPPFLAGS = -Isrc
# Calls into the server are many and short, so they go without the linker's stubs.
PG_CFLAGS = -Wno-declaration-after-statement -fvisibility=hidden -fno-plt -MMD -MP

# Bitcode would only let JIT inline SQL-callable functions, and none of ours is hot.
override with_llvm = no

# Tests are found by name. Any regression test may rely on "setup", and on no other.
REGRESS_TESTS = $(sort $(basename $(notdir $(filter-out $(DATA),$(wildcard sql/*.sql)))))
REGRESS = $(strip $(if $(wildcard sql/setup.sql),setup) $(filter-out setup,$(REGRESS_TESTS)))
REGRESS_OPTS = --load-extension=ewahbitmap

# Pause points, which some specs need, exist only in a build with COPT=-DEWAH_PAUSE_POINTS.
SPECS = $(wildcard test/specs/*.spec)
SKIPPED_SPECS = $(if $(filter -DEWAH_PAUSE_POINTS,$(COPT)),,$(shell grep -l ewah.pause_at $(SPECS)))
ISOLATION = $(sort $(basename $(notdir $(filter-out $(SKIPPED_SPECS),$(SPECS)))))
ISOLATION_OPTS = --load-extension=ewahbitmap --inputdir=test --outputdir=test/specs
TAP_TESTS = 1
PROVE_TESTS = $(sort $(wildcard test/t/*.pl))
ENCODING = UTF8
NO_LOCALE = 1
EXTRA_CLEAN = $(OBJS:.o=.d) $(addprefix test/specs/,results regression.diffs regression.out)

# These install what they need, PGXS included, so they must work without it. See docs/testing.md.
TOOL_TARGETS = test test-15 test-18 test-packages lint fuzz soak sqlsmith demo bench dist deb

ifneq ($(filter-out $(TOOL_TARGETS),$(or $(MAKECMDGOALS),all)),)
PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
ifeq ($(wildcard $(PGXS)),)
$(error PGXS was not found: install the server's development package, or set PG_CONFIG)
endif
include $(PGXS)
endif

PG_PROVE_FLAGS += -I test/t/lib

# These layers are loops over arrays, which only this level turns into vector code.
src/vector/%.o src/encoding/%.o src/compute/%.o: override CFLAGS += -O3
src/vector/arithmetic.o: override CFLAGS += -funroll-loops

-include $(OBJS:.o=.d)

.PHONY: $(TOOL_TARGETS)

test:
	@test/tools/suite lint unit fuzz server="$${PG_CONFIG:-debian}"

test-15 test-18:
	@test/tools/suite server=$(@:test-%=%)

test-packages:
	@test/tools/suite packages

fuzz:
	@EWAH_FUZZ_SECONDS=600 test/tools/suite fuzz

soak:
	@EWAH_SOAK=1 test/tools/check tap $(wildcard test/t/*stress*.pl)

lint sqlsmith demo:
	@test/tools/$@

bench:
	@test/bench/run

dist deb:
	@test/tools/make-$@
