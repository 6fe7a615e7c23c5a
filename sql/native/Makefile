# make && sudo make install. Set PG_CONFIG to build for another PostgreSQL than the one on the PATH.

EXTENSION = geoiddb_native
MODULE_big = geoiddb_native
DATA = $(notdir $(wildcard $(here)geoiddb_native--*.sql))
OBJS = $(notdir $(patsubst %.c,%.o,$(wildcard $(here)*.c)))
here := $(dir $(firstword $(MAKEFILE_LIST)))

# No fused multiply-add, so that both engines round alike.
PG_CFLAGS = -ffp-contract=off -Wno-declaration-after-statement $(link_time) $(SANITIZE)
# Inlining across files, and direct calls of the server. Only GCC is sure to have a linker for it.
link_time = $(if $(findstring Free Software Foundation,$(shell $(CC) --version)),-flto -fno-plt)
SHLIB_LINK = -lm
# Bitcode for the JIT would only add a need for clang.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): $(wildcard $(here)*.h)
