EXTENSION = ewahbitmap
MODULE_big = ewahbitmap
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))
DATA = $(wildcard sql/ewahbitmap--*.sql)

PG_CPPFLAGS = -Isrc
PG_CFLAGS = -Wno-declaration-after-statement -fvisibility=hidden

# Bitcode would only let JIT inline SQL-callable functions, and none of ours is hot.
override with_llvm = no

# Tests are found by name. Any regression test may rely on "setup", and on no other.
REGRESS_TESTS = $(sort $(basename $(notdir $(filter-out $(DATA),$(wildcard sql/*.sql)))))
REGRESS = $(strip $(if $(wildcard sql/setup.sql),setup) $(filter-out setup,$(REGRESS_TESTS)))
REGRESS_OPTS = --load-extension=ewahbitmap
ISOLATION = $(sort $(basename $(notdir $(wildcard test/specs/*.spec))))
ISOLATION_OPTS = --load-extension=ewahbitmap --inputdir=test --outputdir=test/specs
TAP_TESTS = 1
PROVE_TESTS = $(sort $(wildcard test/t/*.pl))
ENCODING = UTF8
NO_LOCALE = 1
EXTRA_CLEAN = $(addprefix test/specs/,results regression.diffs regression.out)

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

PG_PROVE_FLAGS += -I test/t/lib

$(OBJS): $(wildcard src/*.h src/*/*.h)
