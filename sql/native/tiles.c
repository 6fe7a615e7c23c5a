#include "territory.h"
#include "tiles.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/varbit.h"

#define DEFAULT_MEGABYTES 64
#define TILE_IDS_A_ROW 1000000
/* Each call walks the list of sheets, so it is kept short. */
#define MOST_SHEETS 8

typedef struct
{
    int64 key;
    Tile *tile;
    char status;
} Entry;

#define SH_PREFIX tile_index
#define SH_ELEMENT_TYPE Entry
#define SH_KEY_TYPE int64
#define SH_KEY key
#define SH_HASH_KEY(table, key) ((uint32) ((uint64) (key) * UINT64CONST(0x9E3779B97F4A7C15) >> 32))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

static MemoryContext cache_memory, tile_memory;
static tile_index_hash *cached;
static TransactionId cached_edition;
/* Both in tiles. */
static int64 capacity, in_sheets;

Sheet *tile_sheets;

static void
empty_cache(void)
{
    cached = NULL;
    tile_sheets = NULL;
    in_sheets = 0;
    if (cache_memory == NULL)
        cache_memory =
            AllocSetContextCreate(TopMemoryContext, "geoiddb tiles", ALLOCSET_SMALL_SIZES);
    MemoryContextReset(cache_memory);
    tile_memory = SlabContextCreate(cache_memory, "geoiddb tile nodes", 64 * 1024, sizeof(Tile));
    cached = tile_index_create(cache_memory, 256, NULL);
}

/* How many tiles fit, each with its share of the index, in the setting geoid.cache_megabytes. */
static int64
read_capacity(void)
{
    const char *setting = GetConfigOption("geoid.cache_megabytes", true, false);
    int megabytes = DEFAULT_MEGABYTES;

    if (setting && *setting && (!parse_int(setting, &megabytes, 0, NULL) || megabytes < 1))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("geoid.cache_megabytes is \"%s\": give a whole number, 1 or more", setting));
    return (int64) megabytes * 1024 * 1024 / (sizeof(Tile) + 6 * sizeof(Entry));
}

void
tiles_follow(TransactionId edition, bool always_empty)
{
    capacity = read_capacity();
    if (always_empty || edition != cached_edition)
        territories_forget();
    if (cached == NULL || always_empty || edition != cached_edition ||
        in_sheets + cached->members > capacity)
        empty_cache();
    cached_edition = edition;
}

static bool
copy_row(Tile *tile)
{
    bool no_nodes, no_bits;
    Datum nodes_column = query_column(1, FLOAT4ARRAYOID, &no_nodes);
    Datum bits_column = query_column(2, BITOID, &no_bits);

    if (no_nodes || no_bits)
        return false;

    ArrayType *nodes = DatumGetArrayTypeP(nodes_column);
    VarBit *bits = DatumGetVarBitP(bits_column);

    if (VARSIZE(nodes) != ARR_OVERHEAD_NONULLS(2) + sizeof(tile->nodes) || ARR_NDIM(nodes) != 2 ||
        ARR_HASNULL(nodes) || VARBITBYTES(bits) != sizeof(tile->inner_cells))
        return false;
    for (int axis = 0; axis < 2; axis++)
        if (ARR_DIMS(nodes)[axis] != TILE_NODES || ARR_LBOUND(nodes)[axis] != 0)
            return false;
    memcpy(tile->nodes, ARR_DATA_PTR(nodes), sizeof(tile->nodes));
    memcpy(tile->inner_cells, VARBITS(bits), sizeof(tile->inner_cells));
    return true;
}

static bool
load(int64 id, Layer layer, Tile *tile)
{
#define SELECT_TILE(layer) \
    {"SELECT " layer ", inner_cells FROM geoid_model.tiles WHERE id = $1", 1, {INT8OID}}
    static KeptQuery queries[] = {[ANOMALY] = SELECT_TILE("anomaly"),
                                  [SIGMA] = SELECT_TILE("sigma")};
    bool sound = query_open(&queries[layer], (Datum[]){Int64GetDatum(id)}) && copy_row(tile);

    query_close();
    return sound;
}

/* The sheet of a layer, made if there is room. Sheets get at most half of the cache. */
static Sheet *
sheet_for(const Tiling *tiling, Layer layer)
{
    int64 key = layer_key(tiling->first_id, layer), count = (int64) tiling->across * tiling->up;
    int sheets = 0;

    for (Sheet *sheet = tile_sheets; sheet != NULL; sheet = sheet->next, sheets++)
        if (sheet->key == key)
            return sheet;
    if (count < 1 || sheets == MOST_SHEETS || in_sheets + count > capacity / 2 ||
        in_sheets + count + cached->members > capacity)
        return NULL;

    Sheet *sheet = MemoryContextAllocZero(cache_memory, sizeof(Sheet) + count);

    sheet->tiles = MemoryContextAllocHuge(cache_memory, count * sizeof(Tile));
    sheet->key = key;
    sheet->count = count;
    sheet->next = tile_sheets;
    in_sheets += count;
    return tile_sheets = sheet;
}

pg_noinline const Tile *
tile_seek(const Tiling *tiling, int32 column, int32 row, Layer layer)
{
    int64 id = tiling->first_id + (int64) row * TILE_IDS_A_ROW + column;
    int64 place = tile_place(tiling, column, row);
    Entry *entry;
    Tile fresh;
    bool found;

    if (cached != NULL && (entry = tile_index_lookup(cached, layer_key(id, layer))) != NULL)
        return entry->tile;
    if (!load(id, layer, &fresh))
        return NULL;
    if (cached == NULL)
        empty_cache();

    Sheet *sheet = sheet_for(tiling, layer);

    if (sheet != NULL && place < sheet->count)
    {
        sheet->tiles[place] = fresh;
        sheet->loaded[place] = true;
        return &sheet->tiles[place];
    }
    /* Starting afresh costs one more read of each tile in use, and hits need no bookkeeping. */
    if (in_sheets + cached->members >= capacity)
        empty_cache();

    Tile *kept = MemoryContextAlloc(tile_memory, sizeof(Tile));

    *kept = fresh;
    return tile_index_insert(cached, layer_key(id, layer), &found)->tile = kept;
}
