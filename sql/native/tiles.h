/* Tiles, read on demand into a cache of bounded size that lasts as long as the connection. */
#pragma once

#include "grid.h"
#include "statement.h"

#pragma GCC visibility push(hidden)

typedef enum
{
    ANOMALY,
    SIGMA
} Layer;

typedef struct
{
    float nodes[TILE_NODES * TILE_NODES];
    uint8 inner_cells[TILE_CELLS * TILE_CELLS / 8];
} Tile;

/* One layer of a tile, good until the next call; NULL if the tile is missing or damaged. */
const Tile *tile_get(int64 id, Layer layer);

/*
 * Empty the cache unless it was filled under this edition of the table `served`. Tiles never
 * change, but an id can come to mean another tile: after a rollback, or a restore.
 */
void tiles_follow(TransactionId edition, bool always_empty);

#pragma GCC visibility pop
