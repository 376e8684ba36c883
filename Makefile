EXTENSION = ewahbitmap
MODULE_big = ewahbitmap
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*.c src/*/*.c)))
DATA = $(wildcard sql/ewahbitmap--*.sql)

PG_CPPFLAGS = -Isrc
PG_CFLAGS = -Wno-declaration-after-statement -fvisibility=hidden

# Bitcode would only let JIT inline SQL-callable functions, and none of ours is hot.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): $(wildcard src/*.h src/*/*.h)
