/* Asking the database, and remembering its answers for as long as they are sure to hold. */
#pragma once

#include "postgres.h"

#include "executor/spi.h"
#include "fmgr.h"

#pragma GCC visibility push(hidden)

/*
 * Every entry point calls this first, and once. It empties `statement_memory` and raises
 * `statement_number` if the statement, the snapshot or the user is not that of the call before.
 * So a static pointer into that memory is good while the number it was made under still stands.
 */
void statement_enter(void);
extern uint64 statement_number;
extern MemoryContext statement_memory;

/* The setting geoid.release, to spare each row a search for it; NULL if it has to be sought. */
extern char *release_setting;

/* The setting geoid.z_unit, or "". What was worked out under one value is not good for another. */
const char *z_unit(void);

static inline bool
is_z_unit(const char *known)
{
    const char *now = z_unit();

    return *now == *known && (*now == '\0' || strcmp(now, known) == 0);
}

/* True until `geoiddb init` has upgraded a database that was made for version 1 of the kernel. */
bool awaits_upgrade(void);

/* Declare these static: the plan is made at first use and kept. */
typedef struct
{
    const char *sql;
    int argument_count;
    Oid argument_types[5];
    SPIPlanPtr plan;
} KeptQuery;

/*
 * Run a query under the caller's snapshot and privileges; false if it gives no row. What
 * `query_column` returns lasts until `query_close`, which also restores the memory context.
 */
bool query_open(KeptQuery *query, const Datum *arguments);
void query_close(void);

/* A column of the first row, counted from 1. It must be of this type, and not NULL unless asked. */
Datum query_column(int column, Oid type, bool *is_null);

/* Run a query whose job is to raise an error. */
void query_raise(KeptQuery *query, const Datum *arguments) __attribute__((noreturn));

#pragma GCC visibility pop
