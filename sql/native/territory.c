#include "territory.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#define MOST_TERRITORIES 8
/* Far more than PostgreSQL's polygon test is fuzzy by. */
#define SLACK 1e-3

/* Box 1 holds them all, box n holds 2n and 2n + 1, and box `count` + i is that of piece i. */
typedef struct
{
    int64 first_tile;
    int count;
    Datum *pieces;
    BOX *boxes;
} Territory;

static MemoryContext memory;
static Territory kept[MOST_TERRITORIES];
static int kept_count;

void
territories_forget(void)
{
    kept_count = 0;
    if (memory != NULL)
        MemoryContextReset(memory);
}

static pg_noinline const Territory *
load(int64 first_tile)
{
    static KeptQuery query = {"SELECT ARRAY(SELECT piece FROM geoid_model.territory_pieces"
                              " WHERE id OPERATOR(pg_catalog.>=) $1 AND id OPERATOR(pg_catalog.<)"
                              " ($1 OPERATOR(pg_catalog.+) 1000000000000) ORDER BY id)",
                              1,
                              {INT8OID}};
    Territory found = {first_tile};

    if (memory == NULL)
        memory = AllocSetContextCreate(TopMemoryContext, "geoiddb territories", ALLOCSET_SMALL_SIZES);
    if (kept_count == MOST_TERRITORIES)
        territories_forget();
    query_open(&query, (Datum[]){Int64GetDatum(first_tile)});

    Datum array = query_column(1, POLYGONARRAYOID, NULL);
    MemoryContext before = MemoryContextSwitchTo(memory);

    deconstruct_array(DatumGetArrayTypePCopy(array), POLYGONOID, -1, false, TYPALIGN_DOUBLE,
                      &found.pieces, NULL, &found.count);
    found.boxes = palloc(2 * found.count * sizeof(BOX));
    for (int i = 0; i < found.count; i++)
        found.boxes[found.count + i] = DatumGetPolygonP(found.pieces[i])->boundbox;
    for (int n = found.count - 1; n > 0; n--)
    {
        const BOX *a = &found.boxes[2 * n], *b = a + 1;

        found.boxes[n] = (BOX){.high = {fmax(a->high.x, b->high.x), fmax(a->high.y, b->high.y)},
                               .low = {fmin(a->low.x, b->low.x), fmin(a->low.y, b->low.y)}};
    }
    MemoryContextSwitchTo(before);
    query_close();
    kept[kept_count] = found;
    return &kept[kept_count++];
}

static bool
covers(const Territory *territory, int n, const Point *spot)
{
    const BOX *box = &territory->boxes[n];

    if (spot->x < box->low.x - SLACK || spot->x > box->high.x + SLACK ||
        spot->y < box->low.y - SLACK || spot->y > box->high.y + SLACK)
        return false;
    if (n < territory->count)
        return covers(territory, 2 * n, spot) || covers(territory, 2 * n + 1, spot);
    return DatumGetBool(DirectFunctionCall2(
        poly_contain_pt, territory->pieces[n - territory->count], PointPGetDatum(spot)));
}

bool
territory_covers(int64 first_tile, const Point *spot)
{
    const Territory *territory = kept;

    while (territory < kept + kept_count && territory->first_tile != first_tile)
        territory++;
    if (territory == kept + kept_count)
        territory = load(first_tile);
    return territory->count > 0 && covers(territory, 1, spot);
}
