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
    /* For `keep_warm`: the place of the call before, and how far the sweep has come, in bytes. */
    int64 last_place;
    size_t swept;
    bool loaded[FLEXIBLE_ARRAY_MEMBER];
} Sheet;

extern Sheet *tile_sheets;

const Tile *tile_seek(const Tiling *tiling, int32 column, int32 row, Layer layer);

static inline int64
layer_key(int64 id, Layer layer)
{
    return layer == SIGMA ? ~id : id;
}

/*
 * A table scan pushes a grid out of the processor's cache faster than scattered points read it
 * back, and each point then waits for main memory. Prefetching a few lines a call, round and round,
 * keeps a grid of a few megabytes in the cache, and nothing waits for a prefetch.
 */
static inline void
keep_warm(Sheet *sheet, int64 place)
{
    enum { LINE_BYTES = 64, LINES_A_CALL = 3, MOST_BYTES = 8 << 20 };
    size_t bytes = sheet->count * sizeof(Tile);

    if (place == sheet->last_place || bytes > MOST_BYTES)
        return;
    sheet->last_place = place;
    if (sheet->swept + LINES_A_CALL * LINE_BYTES > bytes)
        sheet->swept = 0;
    for (int line = 0; line < LINES_A_CALL; line++, sheet->swept += LINE_BYTES)
        __builtin_prefetch((const char *) sheet->tiles + sheet->swept, 0, 2);
}

static inline int64
tile_place(const Tiling *tiling, int32 column, int32 row)
{
    return (int64) row * tiling->across + column;
}

/* The sheet into which a tile has been loaded, if there is one. */
static inline Sheet *
sheet_with(const Tiling *tiling, int64 place, Layer layer)
{
    int64 key = layer_key(tiling->first_id, layer);

    for (Sheet *sheet = tile_sheets; sheet != NULL; sheet = sheet->next)
        if (likely(sheet->key == key && place < sheet->count && sheet->loaded[place]))
            return sheet;
    return NULL;
}

/* One layer of a tile, good until the next call; NULL if the tile is missing or damaged. */
static inline const Tile *
tile_get(const Tiling *tiling, int32 column, int32 row, Layer layer)
{
    int64 place = tile_place(tiling, column, row);
    Sheet *sheet = sheet_with(tiling, place, layer);

    if (unlikely(sheet == NULL))
        return tile_seek(tiling, column, row, layer);
    keep_warm(sheet, place);
    return &sheet->tiles[place];
}

/*
 * Empty the cache unless it was filled under this edition of the table `served`. Tiles never
 * change, but an id can come to mean another tile: after a rollback, or a restore.
 */
void tiles_follow(TransactionId edition, bool always_empty);

#pragma GCC visibility pop
