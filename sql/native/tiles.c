#include "tiles.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/varbit.h"

#define DEFAULT_MEGABYTES 64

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
static int64 capacity;

static void
empty_cache(void)
{
    cached = NULL;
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
    if (cached == NULL || always_empty || edition != cached_edition || cached->members > capacity)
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

static pg_noinline const Tile *
load(int64 id, Layer layer, int64 key)
{
#define SELECT_TILE(layer) \
    {"SELECT " layer ", inner_cells FROM geoid_model.tiles WHERE id = $1", 1, {INT8OID}}
    static KeptQuery queries[] = {[ANOMALY] = SELECT_TILE("anomaly"),
                                  [SIGMA] = SELECT_TILE("sigma")};
    Tile fresh;
    bool sound = query_open(&queries[layer], (Datum[]){Int64GetDatum(id)}) && copy_row(&fresh);
    bool found;

    query_close();
    if (!sound)
        return NULL;
    /* Starting afresh costs one more read of each tile in use, and hits need no bookkeeping. */
    if (cached->members >= capacity)
        empty_cache();

    Tile *kept = MemoryContextAlloc(tile_memory, sizeof(Tile));

    *kept = fresh;
    tile_index_insert(cached, key, &found)->tile = kept;
    return kept;
}

const Tile *
tile_get(int64 id, Layer layer)
{
    int64 key = layer == SIGMA ? ~id : id;

    if (unlikely(cached == NULL))
        empty_cache();

    Entry *entry = tile_index_lookup(cached, key);

    return likely(entry != NULL) ? entry->tile : load(id, layer, key);
}
