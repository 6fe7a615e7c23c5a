/* geoid.transform: every vertex through the plan that geoid_model.transform_plan makes. */
#include "geometry.h"
#include "grid.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"

PG_FUNCTION_INFO_V1(geoid_transform);

static const double DEGREE = M_PI / 180;

typedef struct
{
    double semi_major_axis, flattening;
} Ellipsoid;

/* The elements of the plan's array, in its order. */
typedef struct
{
    double matrix[3][3], shift[3];
    Ellipsoid before, after;
    double result_srid, is_geocentric, unprojected_srid, metres;
} TransformPlan;

typedef struct KnownPlan
{
    TransformPlan plan;
    text *name;
    bool inverse, has_z;
    int32 srid;
    const char *z_unit;
    struct KnownPlan *next;
} KnownPlan;

static void
to_geocentric(const Ellipsoid *shape, double point[3])
{
    double lon = point[0] * DEGREE, lat = point[1] * DEGREE, height = point[2];
    double e2 = shape->flattening * (2 - shape->flattening), sine = sin(lat);
    double radius = shape->semi_major_axis / sqrt(1 - e2 * sine * sine);
    double across = (radius + height) * cos(lat);

    point[0] = across * cos(lon);
    point[1] = across * sin(lon);
    point[2] = (radius * (1 - e2) + height) * sine;
}

/* Bowring's iteration. Each latitude is kept as the two sides of its tangent. */
static void
to_geodetic(const Ellipsoid *shape, double point[3])
{
    double a = shape->semi_major_axis, ratio = 1 - shape->flattening, e2 = 1 - ratio * ratio;
    double across = sqrt(point[0] * point[0] + point[1] * point[1]), z = point[2];
    double rise = z, run = ratio * ratio * across;

    for (int step = 0; step < 2; step++)
    {
        double scale = 1 / sqrt(ratio * rise * ratio * rise + run * run);
        double sine = ratio * rise * scale, cosine = run * scale;

        rise = z + e2 * a / ratio * sine * sine * sine;
        run = across - e2 * a * cosine * cosine * cosine;
    }

    double scale = 1 / sqrt(rise * rise + run * run), sine = rise * scale, cosine = run * scale;

    point[0] = atan2(point[1], point[0]) / DEGREE;
    point[1] = atan2(rise, run) / DEGREE;
    point[2] = across * cosine + z * sine - a * sqrt(1 - e2 * sine * sine);
}

static bool
is_on_earth(const TransformPlan *plan, const double p[3])
{
    if (plan->is_geocentric)
        return fabs(sqrt(p[0] * p[0] + p[1] * p[1] + p[2] * p[2]) - 6.37e6) <= MOST_HEIGHT;
    return is_valid_point(p[0], p[1], p[2] * plan->metres);
}

static void
move(const TransformPlan *plan, const double given[3], double moved[3])
{
    double p[3] = {given[0], given[1], given[2]};

    if (!plan->is_geocentric)
    {
        p[2] *= plan->metres;
        to_geocentric(&plan->before, p);
    }
    for (int axis = 0; axis < 3; axis++)
    {
        const double *row = plan->matrix[axis];

        moved[axis] = row[0] * p[0] + row[1] * p[1] + row[2] * p[2] + plan->shift[axis];
    }
    to_geodetic(&plan->after, moved);
    moved[2] /= plan->metres;
}

static void
transform_vertex(const TransformPlan *plan, double *vertex, bool has_z, bool inverse)
{
    static KeptQuery refusal = {"SELECT geoid_model.refuse_position($1, $2, $3)",
                                3,
                                {FLOAT8OID, FLOAT8OID, FLOAT8OID}};
    double missing_z = plan->is_geocentric ? NAN : 0;
    double p[3] = {vertex[0], vertex[1], has_z ? vertex[2] : missing_z}, moved[3];

    if (unlikely(!is_on_earth(plan, p)))
        query_raise(&refusal,
                    (Datum[]){Float8GetDatum(p[0]), Float8GetDatum(p[1]), Float8GetDatum(p[2])});
    move(plan, p, moved);
    /* A 2D vertex is at height 0 in the source frame, whichever way it goes. */
    for (int step = 0; inverse && !has_z && step < 2; step++)
    {
        p[2] -= moved[2];
        move(plan, p, moved);
    }
    memcpy(vertex, moved, (has_z ? 3 : 2) * sizeof(double));
}

static TransformPlan
ask_for_plan(text *name, bool inverse, int32 srid, bool has_z)
{
    static KeptQuery query = {"SELECT geoid_model.transform_plan($1, $2, $3, $4)",
                              4,
                              {TEXTOID, BOOLOID, INT4OID, BOOLOID}};
    static KeptQuery before_upgrade = {
        "SELECT pg_catalog.array_append(geoid_model.transform_plan($1, $2, $3), 1::float8)",
        3,
        {TEXTOID, BOOLOID, INT4OID}};
    TransformPlan plan;

    query_open(awaits_upgrade() ? &before_upgrade : &query,
               (Datum[]){PointerGetDatum(name), BoolGetDatum(inverse), Int32GetDatum(srid),
                         BoolGetDatum(has_z)});

    ArrayType *numbers = DatumGetArrayTypeP(query_column(1, FLOAT8ARRAYOID, NULL));

    if (array_contains_nulls(numbers) ||
        ARR_SIZE(numbers) - ARR_DATA_OFFSET(numbers) != sizeof plan)
        elog(ERROR, "geoiddb does not understand the plan of this transformation");
    memcpy(&plan, ARR_DATA_PTR(numbers), sizeof plan);
    query_close();
    return plan;
}

/* Plans are kept to the end of the statement. */
static TransformPlan
plan_for(text *name, bool inverse, int32 srid, bool has_z)
{
    static KnownPlan *first;
    static uint64 known_in;
    size_t length = VARSIZE_ANY_EXHDR(name);

    if (known_in != statement_number)
        first = NULL;
    known_in = statement_number;
    for (const KnownPlan *known = first; known != NULL; known = known->next)
        if (known->srid == srid && known->inverse == inverse && known->has_z == has_z &&
            is_z_unit(known->z_unit) && VARSIZE_ANY_EXHDR(known->name) == length &&
            memcmp(VARDATA_ANY(known->name), VARDATA_ANY(name), length) == 0)
            return known->plan;

    TransformPlan plan = ask_for_plan(name, inverse, srid, has_z);
    MemoryContext before = MemoryContextSwitchTo(statement_memory);
    KnownPlan *known = palloc(sizeof(KnownPlan));

    *known = (KnownPlan){plan, cstring_to_text_with_len(VARDATA_ANY(name), length), inverse, has_z,
                         srid, pstrdup(z_unit()), first};
    MemoryContextSwitchTo(before);
    first = known;
    return plan;
}

Datum
geoid_transform(PG_FUNCTION_ARGS)
{
    statement_enter();

    Geometry shape = geometry_copy(PG_GETARG_DATUM(0));
    TransformPlan plan = plan_for(PG_GETARG_TEXT_PP(1), PG_GETARG_BOOL(2), shape.srid, shape.has_z);

    if (plan.unprojected_srid != 0)
        shape = geometry_transformed(PG_GETARG_DATUM(0), (int32) plan.unprojected_srid, false);

    Walk walk = geometry_walk(&shape);

    for (double *vertex; (vertex = next_vertex(&walk)) != NULL;)
        transform_vertex(&plan, vertex, shape.has_z, PG_GETARG_BOOL(2));
    shape.srid = (int32) plan.result_srid;
    return geometry_finish(&shape);
}
