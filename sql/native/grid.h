/* The arithmetic of sql/110_interpolation.sql, step by step. It knows nothing of the server. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#define TILE_CELLS 16
#define TILE_NODES 17

typedef struct
{
    double origin, step, slack, last;
} Axis;

/* A place along an axis, counted in cells, and the node at or before it. */
typedef struct
{
    double place;
    uint32_t node;
} Position;

static inline bool
is_valid_point(double lon, double lat, double height)
{
    return fabs(lon) <= 360 && fabs(lat) <= 90 && isfinite(height);
}

static inline double
degrees_past(double angle, double origin)
{
    return angle - origin + 1024 - 1024;
}

static inline double
degrees_east(double lon, double west)
{
    double past = degrees_past(lon, west), lenient = lon - west + 1e-9;

    return lenient >= 0 && lenient < 359 ? past : past - 360 * floor(lenient / 360);
}

/* False off the grid. */
static inline bool
locate(const Axis *axis, double degrees, Position *found)
{
    double place = degrees / axis->step, lenient = place + axis->slack;

    if (!(lenient >= 0 && lenient < INT32_MAX && place - axis->slack <= axis->last))
        return false;
    *found = (Position){place, (uint32_t) lenient};
    return true;
}

static inline bool
is_inner_cell(const uint8_t *bits, Position x, Position y)
{
    int cell = y.node % TILE_CELLS * TILE_CELLS + x.node % TILE_CELLS;

    return bits[cell / 8] & (0x80 >> cell % 8);
}

/* On a row or column of nodes the next one is not read, so its nodata cannot spoil the point. */
static inline double
bilinear(const float *tile, Position x, Position y, double x_slack, double y_slack)
{
    double across = x.place - x.node, up = y.place - y.node;
    const float *low = tile + y.node % TILE_CELLS * TILE_NODES + x.node % TILE_CELLS;
    const float *high = low + (up > y_slack) * TILE_NODES;
    int right = across > x_slack;

    return (1 - up) * ((1 - across) * low[0] + across * low[right]) +
           up * ((1 - across) * high[0] + across * high[right]);
}
