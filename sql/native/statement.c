#include "statement.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

uint64 statement_number = 0;
MemoryContext statement_memory;
char *release_setting = NULL;
static char *z_unit_setting = NULL;

/*
 * What the last call could see. The transactions running below one xmax can only become fewer, so
 * equal counts mean equal snapshots. PL/pgSQL keeps fn_extra for a whole transaction, which is
 * why that cannot stand for a statement.
 */
static struct
{
    bool holds;
    TimestampTz started;
    Oid user;
    TransactionId xmin, xmax;
    uint32 running;
    int32 running_subtransactions;
    CommandId command;
} seen;

static void
forget_at_end(XactEvent event, void *unused)
{
    seen.holds = false;
}

static void
forget_at_rollback(SubXactEvent event, SubTransactionId own, SubTransactionId parent, void *unused)
{
    if (event == SUBXACT_EVENT_ABORT_SUB)
        seen.holds = false;
}

void
_PG_init(void)
{
    statement_memory =
        AllocSetContextCreate(TopMemoryContext, "geoiddb statement", ALLOCSET_SMALL_SIZES);
    RegisterXactCallback(forget_at_end, NULL);
    RegisterSubXactCallback(forget_at_rollback, NULL);
    /* Within a parallel operation some servers would lose the value that the user has set. */
    if (!IsInParallelMode())
    {
        DefineCustomStringVariable("geoid.release", "The release to use where none is named.", NULL,
                                   &release_setting, "", PGC_USERSET, 0, NULL, NULL, NULL);
        DefineCustomStringVariable("geoid.z_unit", "The unit of a geometry's Z: m, ft or us-ft.",
                                   NULL, &z_unit_setting, "", PGC_USERSET, 0, NULL, NULL, NULL);
    }
}

const char *
z_unit(void)
{
    const char *value = z_unit_setting ? z_unit_setting : GetConfigOption("geoid.z_unit", true, false);

    return value ? value : "";
}

bool
awaits_upgrade(void)
{
    return !OidIsValid(get_relname_relid("territory_pieces", get_namespace_oid("geoid_model", true)));
}

void
statement_enter(void)
{
    if (!ActiveSnapshotSet())
        elog(ERROR, "geoiddb cannot read its tables without a snapshot");

    Snapshot now = GetActiveSnapshot();
    TimestampTz started = GetCurrentStatementStartTimestamp();
    Oid user = GetUserId();

    if (likely(seen.holds && seen.started == started && seen.user == user &&
               seen.xmin == now->xmin && seen.xmax == now->xmax && seen.running == now->xcnt &&
               seen.running_subtransactions == now->subxcnt && seen.command == now->curcid))
        return;

    statement_number++;
    MemoryContextReset(statement_memory);
    seen.holds = true;
    seen.started = started;
    seen.user = user;
    seen.xmin = now->xmin;
    seen.xmax = now->xmax;
    seen.running = now->xcnt;
    seen.running_subtransactions = now->subxcnt;
    seen.command = now->curcid;
}

pg_noinline bool
query_open(KeptQuery *query, const Datum *arguments)
{
    SPI_connect();
    if (query->plan == NULL)
    {
        SPIPlanPtr plan = SPI_prepare_cursor(query->sql, query->argument_count,
                                             query->argument_types, CURSOR_OPT_GENERIC_PLAN);
        if (plan == NULL || SPI_keepplan(plan) != 0)
            elog(ERROR, "geoiddb could not prepare: %s", query->sql);
        query->plan = plan;
    }
    if (SPI_execute_plan(query->plan, (Datum *) arguments, NULL, true, 1) != SPI_OK_SELECT)
        elog(ERROR, "geoiddb could not run: %s", query->sql);
    return SPI_processed > 0;
}

void
query_close(void)
{
    SPI_finish();
}

Datum
query_column(int column, Oid type, bool *is_null)
{
    if (SPI_processed > 0 && SPI_gettypeid(SPI_tuptable->tupdesc, column) == type)
    {
        bool null;
        Datum value = SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, column, &null);

        if (is_null != NULL)
            *is_null = null;
        if (is_null != NULL || !null)
            return value;
    }
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("the native kernel of geoiddb does not match this database"),
            errhint("Install the kernel of this version, or run `geoiddb engine portable`."));
}

void
query_raise(KeptQuery *query, const Datum *arguments)
{
    query_open(query, arguments);
    elog(ERROR, "geoiddb expected an error from: %s", query->sql);
}
