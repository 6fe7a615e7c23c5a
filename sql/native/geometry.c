/*
 * PostGIS stores a geometry as a header (size, SRID, flags), perhaps more flags and a box, then
 * parts. A part is a type and a count, followed by its vertices if it has any of its own. The
 * members of a collection are just the parts after it, so nesting needs no recursion.
 */
#include "geometry.h"

#include <float.h>
#include <math.h>

#include "catalog/pg_type.h"
#include "miscadmin.h"

enum { SRID_BYTE = 4, FLAGS_BYTE = 7, HEADER_BYTES = 8, EXTRA_FLAGS_BYTES = 8 };
enum { HAS_Z = 1, HAS_M = 2, HAS_BOX = 4, GEODETIC = 8, EXTRA_FLAGS = 16 };
enum { VERSION_2 = 64, LATER_VERSION = 128 };
enum { POINT_PART = 1, LINE_PART = 2, POLYGON_PART = 3, ARC_PART = 8, TRIANGLE_PART = 14 };
enum { LAST_PART = 15 };

static void __attribute__((noreturn))
refuse_bytes(void)
{
    ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
            errmsg("the geometry is damaged, or in a format that the native kernel does not know"));
}

static inline Geometry
read_header(struct varlena *stored)
{
    uint8 *bytes = (uint8 *) stored;
    size_t size = VARSIZE(stored);

    if (size < HEADER_BYTES || bytes[FLAGS_BYTE] & (GEODETIC | LATER_VERSION))
        refuse_bytes();

    uint8 flags = bytes[FLAGS_BYTE], *srid = bytes + SRID_BYTE;
    int dimensions = 2 + !!(flags & HAS_Z) + !!(flags & HAS_M);
    size_t box = HEADER_BYTES + (flags & VERSION_2 && flags & EXTRA_FLAGS ? EXTRA_FLAGS_BYTES : 0);
    size_t body = box + (flags & HAS_BOX ? 2 * dimensions * sizeof(float) : 0);

    if (size < body)
        refuse_bytes();
    return (Geometry){.bytes = bytes,
                      .srid = (srid[0] & 0x1F) << 16 | srid[1] << 8 | srid[2],
                      .has_z = flags & HAS_Z,
                      .dimensions = dimensions,
                      .box = bytes + box,
                      .body = bytes + body,
                      .end = bytes + size};
}

Geometry
geometry_copy(Datum geometry)
{
    const struct varlena *given = (struct varlena *) DatumGetPointer(geometry);

    if (!VARATT_IS_SHORT(given) || VARATT_IS_EXTERNAL(given))
        return read_header(PG_DETOAST_DATUM_COPY(geometry));

    /* A stored point. Compilers make a short memcpy, the server's too, a slow `rep movs`. */
    size_t size = VARSIZE_SHORT(given) - VARHDRSZ_SHORT;
    struct varlena *copy = palloc(VARHDRSZ + size);

    SET_VARSIZE(copy, VARHDRSZ + size);
    memmove(VARDATA(copy), VARDATA_SHORT(given), size);
    return read_header(copy);
}

Geometry
geometry_transformed(Datum geometry, int32 srid, bool flat)
{
    static KeptQuery query = {
        "SELECT format('%s.st_force2d(%1$s.geometry)', s)::regprocedure,"
        " format('%s.st_transform(%1$s.geometry, integer)', s)::regprocedure"
        " FROM (SELECT extnamespace::regnamespace FROM pg_catalog.pg_extension"
        "  WHERE extname = 'postgis') postgis (s)"};
    static FmgrInfo force_2d, transform;
    static uint64 found_in;

    if (found_in != statement_number)
    {
        query_open(&query, NULL);
        fmgr_info_cxt(query_column(1, REGPROCEDUREOID, NULL), &force_2d, statement_memory);
        fmgr_info_cxt(query_column(2, REGPROCEDUREOID, NULL), &transform, statement_memory);
        query_close();
        found_in = statement_number;
    }
    if (flat)
        geometry = FunctionCall1(&force_2d, geometry);
    return geometry_copy(FunctionCall2(&transform, geometry, Int32GetDatum(srid)));
}

static inline uint32
take_count(Walk *walk)
{
    uint32 count;

    if (walk->end - walk->next < (ptrdiff_t) sizeof(count))
        refuse_bytes();
    memcpy(&count, walk->next, sizeof(count));
    walk->next += sizeof(count);
    return count;
}

bool
next_run(Walk *walk)
{
    while (walk->next < walk->end)
    {
        uint32 type = take_count(walk), count = take_count(walk);
        uint64 vertices = 0;

        CHECK_FOR_INTERRUPTS();
        if (type == POLYGON_PART)
        {
            /* The sizes of the rings, padded to eight bytes; then their vertices, unbroken. */
            for (uint32 ring = 0; ring < count; ring++)
                vertices += take_count(walk);
            if (count % 2)
                take_count(walk);
        }
        else if (type == POINT_PART || type == LINE_PART || type == ARC_PART ||
                 type == TRIANGLE_PART)
            vertices = count;
        else if (type < POINT_PART || type > LAST_PART)
            refuse_bytes();

        if (vertices > PG_UINT32_MAX || vertices * walk->vertex_bytes > walk->end - walk->next)
            refuse_bytes();
        walk->met_arcs |= type == ARC_PART;
        walk->run_end = walk->next + vertices * walk->vertex_bytes;
        if (vertices > 0)
            return true;
    }
    return false;
}

/* The nearest float on the side of `outwards`. */
static float
round_outwards(double value, float outwards)
{
    float rounded = Max(-FLT_MAX, Min(value, FLT_MAX));

    if (outwards < 0 ? rounded > value : rounded < value)
        return nextafterf(rounded, outwards);
    return rounded;
}

static void
refresh_box(Geometry *shape)
{
    double low[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
    double high[4] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    Walk walk = geometry_walk(shape);

    for (double *vertex; (vertex = next_vertex(&walk)) != NULL;)
        for (int axis = 0; axis < shape->dimensions; axis++)
        {
            low[axis] = Min(vertex[axis], low[axis]);
            high[axis] = Max(vertex[axis], high[axis]);
        }
    if (walk.met_arcs)
    {
        /* An arc bulges past its vertices. PostGIS works out a missing box when it needs one. */
        memmove(shape->box, shape->body, shape->end - shape->body);
        SET_VARSIZE(shape->bytes, VARSIZE(shape->bytes) - (shape->body - shape->box));
        shape->bytes[FLAGS_BYTE] &= ~HAS_BOX;
        return;
    }
    for (int axis = 0; axis < shape->dimensions; axis++)
    {
        ((float *) shape->box)[2 * axis] = round_outwards(low[axis], -FLT_MAX);
        ((float *) shape->box)[2 * axis + 1] = round_outwards(high[axis], FLT_MAX);
    }
}

Datum
geometry_finish(Geometry *shape)
{
    if (shape->box != shape->body)
        refresh_box(shape);
    shape->bytes[SRID_BYTE] = shape->srid >> 16 & 0x1F;
    shape->bytes[SRID_BYTE + 1] = shape->srid >> 8 & 0xFF;
    shape->bytes[SRID_BYTE + 2] = shape->srid & 0xFF;
    return PointerGetDatum(shape->bytes);
}
