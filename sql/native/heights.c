/* The twins of the functions in sql/120_heights.sql and sql/130_geometries.sql. */
#include "geometry.h"
#include "lookahead.h"
#include "release.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/builtins.h"

PG_FUNCTION_INFO_V1(geoid_height_anomaly);
PG_FUNCTION_INFO_V1(geoid_height_sigma);
PG_FUNCTION_INFO_V1(geoid_normal_height);
PG_FUNCTION_INFO_V1(geoid_ellipsoidal_height);
PG_FUNCTION_INFO_V1(geoid_migrate_height);
PG_FUNCTION_INFO_V1(geoid_convert);
PG_FUNCTION_INFO_V1(geoid_to_normal);
PG_FUNCTION_INFO_V1(geoid_to_ellipsoidal);

/* Inline all that a function calls in our own files: a row costs so little that calls show. */
#define FLAT __attribute__((flatten))

/* The anomaly at the first two arguments, for a function that takes one release, last. */
static inline double
anomaly_for(FunctionCallInfo fcinfo, double height, double *sigma)
{
    statement_enter();
    return release_anomaly(release_get(PG_GETARG_DATUM(PG_NARGS() - 1)), PG_GETARG_FLOAT8(0),
                           PG_GETARG_FLOAT8(1), height, sigma);
}

Datum FLAT
geoid_height_anomaly(PG_FUNCTION_ARGS)
{
    PG_RETURN_FLOAT8(anomaly_for(fcinfo, 0, NULL));
}

Datum
geoid_height_sigma(PG_FUNCTION_ARGS)
{
    double sigma;

    anomaly_for(fcinfo, 0, &sigma);
    if (isnan(sigma))
        PG_RETURN_NULL();
    PG_RETURN_FLOAT8(sigma);
}

Datum FLAT
geoid_normal_height(PG_FUNCTION_ARGS)
{
    PG_RETURN_FLOAT8(PG_GETARG_FLOAT8(2) - anomaly_for(fcinfo, PG_GETARG_FLOAT8(2), NULL));
}

Datum FLAT
geoid_ellipsoidal_height(PG_FUNCTION_ARGS)
{
    PG_RETURN_FLOAT8(PG_GETARG_FLOAT8(2) + anomaly_for(fcinfo, PG_GETARG_FLOAT8(2), NULL));
}

Datum
geoid_migrate_height(PG_FUNCTION_ARGS)
{
    static KeptQuery check = {"SELECT geoid_model.check_migration($1, $2)", 2, {TEXTOID, TEXTOID}};
    static KeptQuery tide = {"SELECT geoid_model.tide_step($1, $2)", 2, {TEXTOID, TEXTOID}};
    double lon = PG_GETARG_FLOAT8(0), lat = PG_GETARG_FLOAT8(1), height = PG_GETARG_FLOAT8(2);

    statement_enter();

    Release *from = release_get(PG_GETARG_DATUM(3)), *to = release_get(PG_GETARG_DATUM(4));

    if (from->migrates_to != to)
    {
        query_open(&check, (Datum[]){PG_GETARG_DATUM(3), PG_GETARG_DATUM(4)});
        query_close();
        from->tide_step = 0;
        if (!awaits_upgrade())
        {
            query_open(&tide, (Datum[]){PG_GETARG_DATUM(3), PG_GETARG_DATUM(4)});
            from->tide_step = DatumGetFloat8(query_column(1, FLOAT8OID, NULL));
            query_close();
        }
        from->migrates_to = to;
    }
    height += release_anomaly(from, lon, lat, height, NULL);
    if (from->tide_step != 0)
    {
        double square = (1 - cos(lat * M_PI / 90)) / 2;

        height += from->tide_step * (0.06034 - 0.17901 * square - 0.00182 * square * square);
    }
    PG_RETURN_FLOAT8(height - release_anomaly(to, lon, lat, height, NULL));
}

static TupleDesc
result_columns(FunctionCallInfo fcinfo)
{
    if (fcinfo->flinfo->fn_extra == NULL)
    {
        MemoryContext before = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
        TupleDesc columns;

        if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE)
            elog(ERROR, "geoid_convert must be declared with its five columns");
        fcinfo->flinfo->fn_extra = BlessTupleDesc(columns);
        MemoryContextSwitchTo(before);
    }
    return fcinfo->flinfo->fn_extra;
}

Datum
geoid_convert(PG_FUNCTION_ARGS)
{
    static const char *const words[] = {[POINT_OK] = "ok",
                                        [POINT_OUTSIDE] = "outside",
                                        [POINT_NODATA] = "nodata",
                                        [POINT_INVALID] = "invalid"};
    double height = NAN, anomaly = NAN, sigma = NAN;
    Status status = POINT_INVALID;

    statement_enter();

    const Release *release = PG_ARGISNULL(3) ? NULL : release_get(PG_GETARG_DATUM(3));

    if (release && !PG_ARGISNULL(0) && !PG_ARGISNULL(1) && !PG_ARGISNULL(2))
    {
        height = PG_GETARG_FLOAT8(2);
        status = release_read(release, PG_GETARG_FLOAT8(0), PG_GETARG_FLOAT8(1), height, &anomaly,
                              &sigma);
    }

    Datum values[] = {Float8GetDatum(height - anomaly), Float8GetDatum(anomaly),
                      Float8GetDatum(sigma), CStringGetTextDatum(release ? release->label : ""),
                      CStringGetTextDatum(words[status])};
    bool nulls[] = {status != POINT_OK, status != POINT_OK, isnan(sigma), release == NULL, false};

    PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(result_columns(fcinfo), values, nulls)));
}

/* The answers of geoid_model.position_srid and z_metres, for geometries that have a Z. */
typedef struct SridRule
{
    int32 srid;
    bool to_normal;
    const char *z_unit;
    int32 position_srid;
    double metres;
    struct SridRule *next;
} SridRule;

static const SridRule *
rule_for(Release *release, const Geometry *shape, bool to_normal)
{
    static KeptQuery query = {
        "SELECT geoid_model.position_srid($1, $2, $3, nullif($4, ''), $5), geoid_model.z_metres()",
        5,
        {INT4OID, BOOLOID, BOOLOID, TEXTOID, TEXTOID}};
    static KeptQuery before_upgrade = {
        "SELECT geoid_model.position_srid($1, $2, $3, nullif($4, '')), 1::float8",
        4,
        {INT4OID, BOOLOID, BOOLOID, TEXTOID}};

    for (const SridRule *rule = release->srid_rules; rule != NULL; rule = rule->next)
        if (rule->srid == shape->srid && rule->to_normal == to_normal && shape->has_z &&
            is_z_unit(rule->z_unit))
            return rule;

    SridRule *rule = MemoryContextAlloc(statement_memory, sizeof(SridRule));

    query_open(awaits_upgrade() ? &before_upgrade : &query,
               (Datum[]){Int32GetDatum(shape->srid), BoolGetDatum(shape->has_z),
                         BoolGetDatum(to_normal), CStringGetTextDatum(release->frame),
                         CStringGetTextDatum(release->label)});
    *rule = (SridRule){shape->srid,
                       to_normal,
                       MemoryContextStrdup(statement_memory, z_unit()),
                       DatumGetInt32(query_column(1, INT4OID, NULL)),
                       DatumGetFloat8(query_column(2, FLOAT8OID, NULL)),
                       release->srid_rules};
    query_close();
    if (!shape->has_z)
        elog(ERROR, "geoiddb expected an error for a 2D geometry");
    return release->srid_rules = rule;
}

static inline void
shift_vertex(const Release *release, double sign, double metres, const double *place, double *z)
{
    double shift = sign * release_anomaly(release, place[0], place[1], *z * metres, NULL);

    *z += likely(metres == 1) ? shift : shift / metres;
}

/* Shift the vertices from `vertex` on, each looked up at its place in another SRID. */
static pg_noinline void
shift_at_places(const Release *release, double sign, double *vertex, Walk *rest, Datum geometry,
                const SridRule *rule)
{
    Geometry flat = geometry_transformed(geometry, rule->position_srid, true);
    Walk places = geometry_walk(&flat);

    for (; vertex != NULL; vertex = next_vertex(rest))
    {
        const double *place = next_vertex(&places);

        if (place == NULL)
            elog(ERROR, "ST_Transform lost a vertex");
        shift_vertex(release, sign, rule->metres, place, &vertex[2]);
    }
}

static Datum FLAT
shift_geometry(FunctionCallInfo fcinfo, double sign)
{
    statement_enter();

    Release *release = release_get(PG_GETARG_DATUM(1));
    Geometry shape = geometry_copy(PG_GETARG_DATUM(0));
    Walk rest = geometry_walk(&shape);
    double *vertex = next_vertex(&rest), later[2];

    if (vertex == NULL)
        PG_RETURN_POINTER(shape.bytes);

    const SridRule *rule = rule_for(release, &shape, sign < 0);

    if (rule->position_srid != shape.srid)
    {
        shift_at_places(release, sign, vertex, &rest, PG_GETARG_DATUM(0), rule);
        return geometry_finish(&shape);
    }
    if (rest.next == rest.end &&
        guess_later_argument(PG_GETARG_DATUM(0), rest.vertex_bytes, later, sizeof(later)))
        release_prefetch(release, later[0], later[1]);
    for (; vertex != NULL; vertex = next_vertex(&rest))
        shift_vertex(release, sign, rule->metres, vertex, &vertex[2]);
    return geometry_finish(&shape);
}

Datum
geoid_to_normal(PG_FUNCTION_ARGS)
{
    return shift_geometry(fcinfo, -1);
}

Datum
geoid_to_ellipsoidal(PG_FUNCTION_ARGS)
{
    return shift_geometry(fcinfo, 1);
}
