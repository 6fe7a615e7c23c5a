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

/* The tiles of one release. */
typedef struct
{
    int64 first_id;
    int32 across, up;
} Tiling;

/*
 * A layer small enough to have a place for each of its tiles. A tile's address then follows from
 * arithmetic alone, so a point costs one wait for memory where an index would make it two.
 */
typedef struct Sheet
{
    int64 key, count;
    struct Sheet *next;
    Tile *tiles;
    bool loaded[FLEXIBLE_ARRAY_MEMBER];
} Sheet;

extern Sheet *tile_sheets;

const Tile *tile_seek(const Tiling *tiling, int32 column, int32 row, Layer layer);

static inline int64
layer_key(int64 id, Layer layer)
{
    return layer == SIGMA ? ~id : id;
}

/* One layer of a tile, good until the next call; NULL if the tile is missing or damaged. */
static inline const Tile *
tile_get(const Tiling *tiling, int32 column, int32 row, Layer layer)
{
    int64 key = layer_key(tiling->first_id, layer), place = (int64) row * tiling->across + column;

    for (const Sheet *sheet = tile_sheets; sheet != NULL; sheet = sheet->next)
        if (likely(sheet->key == key && place < sheet->count && sheet->loaded[place]))
            return &sheet->tiles[place];
    return tile_seek(tiling, column, row, layer);
}

/*
 * Empty the cache unless it was filled under this edition of the table `served`. Tiles never
 * change, but an id can come to mean another tile: after a rollback, or a restore.
 */
void tiles_follow(TransactionId edition, bool always_empty);

#pragma GCC visibility pop
