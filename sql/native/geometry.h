/*
 * Changing the coordinates of a PostGIS geometry in place, in its stored form.
 *
 *     Geometry shape = geometry_copy(PG_GETARG_DATUM(0));
 *     Walk walk = geometry_walk(&shape);
 *     for (double *vertex; (vertex = next_vertex(&walk)) != NULL;)
 *         vertex[2] += 1;
 *     return geometry_finish(&shape);
 */
#pragma once

#include "statement.h"

#pragma GCC visibility push(hidden)

typedef struct
{
    uint8 *bytes;
    /* 0 if unknown. `geometry_finish` stores it. */
    int32 srid;
    bool has_z;
    /* A vertex is x, y, then z and m where there are any: this many doubles. */
    int dimensions;
    /* The stored bounding box lies from `box` up to `body`; there may be none. */
    uint8 *box, *body, *end;
} Geometry;

typedef struct
{
    uint8 *next, *end;
    uint8 *run_end;
    int vertex_bytes;
    bool met_arcs;
} Walk;

Geometry geometry_copy(Datum geometry);

/* ST_Transform of a geometry; with `flat`, of its X and Y alone. */
Geometry geometry_transformed(Datum geometry, int32 srid, bool flat);

/* Bring the bounding box and the SRID up to date, and give the geometry as a result. */
Datum geometry_finish(Geometry *shape);

/* Move to the next point, line or polygon that has vertices; false at the end. */
bool next_run(Walk *walk);

static inline Walk
geometry_walk(const Geometry *shape)
{
    return (Walk){shape->body, shape->end, shape->body, shape->dimensions * sizeof(double), false};
}

static inline double *
next_vertex(Walk *walk)
{
    if (walk->next == walk->run_end && (walk->next == walk->end || !next_run(walk)))
        return NULL;

    double *vertex = (double *) walk->next;

    walk->next += walk->vertex_bytes;
    return vertex;
}

#pragma GCC visibility pop
