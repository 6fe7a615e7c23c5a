/* The arithmetic of sql/110_interpolation.sql, bit for bit. It knows nothing of the server. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#define TILE_CELLS 16
#define TILE_NODES 17
#define EDGE_TOLERANCE 1e-9
#define MOST_HEIGHT 2e6

typedef struct
{
    double origin, step, slack, last;
} Axis;

typedef struct
{
    Axis lon, lat;
    /* As in the type geoid_model.layout. */
    double width, lat_from, lat_to;
    /* For `locate_roughly`, which does without dividing. */
    double columns_a_degree, rows_a_degree;
} Layout;

/* A place along an axis: the node at or before it, and the fraction of a cell past that. */
typedef struct
{
    uint32_t node;
    double past;
} Position;

static inline Layout
layout_of(Axis lon, Axis lat)
{
    return (Layout){lon, lat, lon.last * lon.step + EDGE_TOLERANCE, lat.origin - EDGE_TOLERANCE,
                    lat.origin + lat.last * lat.step + EDGE_TOLERANCE, 1 / lon.step, 1 / lat.step};
}

static inline bool
is_valid_point(double lon, double lat, double height)
{
    return fabs(lon) <= 360 && fabs(lat) <= 90 && fabs(height) <= MOST_HEIGHT;
}

static inline double
degrees_past(double angle, double origin)
{
    return angle - origin + 1024 - 1024;
}

static inline double
degrees_east(double lon, double west)
{
    double past = degrees_past(lon, west), lenient = lon - west + EDGE_TOLERANCE;

    return lenient >= 0 && lenient < 359 ? past : past - 360 * floor(lenient / 360);
}

static inline bool
locate_along(const Axis *axis, double degrees, Position *found)
{
    double cells = degrees > 0 ? degrees / axis->step : 0;

    if (!(cells >= 0 && cells < INT32_MAX))
        return false;
    *found = (Position){(int32_t) cells, cells - (int32_t) cells};
    return true;
}

/* False off the grid. */
static inline bool
locate(const Layout *layout, double lon, double lat, Position *x, Position *y)
{
    double east = degrees_east(lon, layout->lon.origin);

    return east <= layout->width && lat >= layout->lat_from && lat <= layout->lat_to &&
           locate_along(&layout->lon, east, x) &&
           locate_along(&layout->lat, degrees_past(lat, layout->lat.origin), y);
}

/* Quicker, and good only for a prefetch: the cell may be the next one, or off the grid. */
static inline bool
locate_roughly(const Layout *layout, double lon, double lat, Position *x, Position *y)
{
    double east = lon - layout->lon.origin;
    double column = (east < 0 ? east + 360 : east) * layout->columns_a_degree;
    double row = (lat - layout->lat.origin) * layout->rows_a_degree;

    if (!(column >= 0 && column < INT32_MAX && row >= 0 && row < INT32_MAX))
        return false;
    *x = (Position){(int32_t) column, 0};
    *y = (Position){(int32_t) row, 0};
    return true;
}

static inline bool
is_inner_cell(const uint8_t *bits, Position x, Position y)
{
    int cell = y.node % TILE_CELLS * TILE_CELLS + x.node % TILE_CELLS;

    return bits[cell / 8] & (0x80 >> cell % 8);
}

/* The node at the south-west corner of a cell. */
static inline const float *
corner(const float *tile, Position x, Position y)
{
    return tile + y.node % TILE_CELLS * TILE_NODES + x.node % TILE_CELLS;
}

static inline double
bilinear(const float *corner, int i, int j, int next_i, int next_j, double x, double y)
{
    const float *low = corner + j * TILE_NODES, *high = corner + next_j * TILE_NODES;

    return (1 - y) * ((1 - x) * low[i] + x * low[next_i]) +
           y * ((1 - x) * high[i] + x * high[next_i]);
}

static inline double
value_at(const Layout *layout, const float *tile, Position x, Position y)
{
    double value = bilinear(corner(tile, x, y), 0, 0, 1, 1, x.past, y.past);
    double x_slack = layout->lon.slack, y_slack = layout->lat.slack;

    if (!isnan(value))
        return value;
    return bilinear(corner(tile, x, y), x.past + x_slack >= 1, y.past + y_slack >= 1,
                    x.past > x_slack, y.past > y_slack, x.past, y.past);
}
