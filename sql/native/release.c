#include "release.h"
#include "territory.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/guc.h"

static const char *
setting(const char *name)
{
    const char *value = GetConfigOption(name, true, false);

    return value ? value : "";
}

static char *
keep_text(int column)
{
    return MemoryContextStrdup(statement_memory,
                               TextDatumGetCString(query_column(column, TEXTOID, NULL)));
}

/* Four columns: origin, step, slack and last node. */
static Axis
read_axis(int first_column)
{
    double numbers[4];

    for (int i = 0; i < lengthof(numbers); i++)
        numbers[i] = DatumGetFloat8(query_column(first_column + i, FLOAT8OID, NULL));
    return (Axis){numbers[0], numbers[1], numbers[2], numbers[3]};
}

/* Up to the last node that `locate` can give. */
static int32
tiles_along(const Axis *axis)
{
    double nodes = axis->last + 1;

    return nodes >= 0 && nodes < INT32_MAX ? (int32) nodes / TILE_CELLS + 1 : 0;
}

static pg_noinline Release *
resolve(const char *name, size_t length)
{
    /* It names the tiles so that the right to read them is checked even when all are cached. */
    static KeptQuery query = {
        "SELECT r.label, coalesce(r.frame, ''), r.first_tile,"
        " r.west, r.lon_step, r.lon_slack, r.last_column,"
        " r.south, r.lat_step, r.lat_slack, r.last_row,"
        " r.outline, r.withdrawn_reason IS NOT NULL, t.sigma IS NOT NULL,"
        " s.xmin, pg_catalog.row_security_active('geoid_model.tiles'::regclass)"
        " FROM geoid_model.resolve_release($1) r JOIN geoid_model.served s USING (name)"
        " LEFT JOIN geoid_model.tiles t ON t.id = r.first_tile AND t.anomaly IS NOT NULL"
        "  AND t.inner_cells IS NOT NULL",
        1,
        {TEXTOID}};
    Release *release = MemoryContextAllocZero(statement_memory, sizeof(Release));
    bool no_outline;

    query_open(&query, (Datum[]){PointerGetDatum(cstring_to_text_with_len(name, length))});
    release->label = keep_text(1);
    release->frame = keep_text(2);
    release->layout = layout_of(read_axis(4), read_axis(8));
    release->tiling = (Tiling){DatumGetInt64(query_column(3, INT8OID, NULL)),
                               tiles_along(&release->layout.lon), tiles_along(&release->layout.lat)};
    release->has_sigma = DatumGetBool(query_column(14, BOOLOID, NULL));

    Datum outline = query_column(12, POLYGONOID, &no_outline);
    MemoryContext before = MemoryContextSwitchTo(statement_memory);

    release->name = pnstrdup(name, length);
    release->name_length = length;
    release->outline = no_outline ? NULL : DatumGetPolygonPCopy(outline);
    if (DatumGetBool(query_column(13, BOOLOID, NULL)))
        release->allow_withdrawn = pstrdup(setting("geoid.allow_withdrawn"));
    MemoryContextSwitchTo(before);

    tiles_follow(DatumGetTransactionId(query_column(15, XIDOID, NULL)),
                 DatumGetBool(query_column(16, BOOLOID, NULL)));
    query_close();
    return release;
}

Release *
release_get(Datum argument)
{
    static Release *resolved;
    static uint64 resolved_in;
    const text *given = (text *) DatumGetPointer(argument);

    /* DatumGetTextPP makes this test too, but behind a call into the server for every row. */
    if (unlikely(VARATT_IS_COMPRESSED(given) || VARATT_IS_EXTERNAL(given)))
        given = DatumGetTextPP(argument);

    const char *name = VARDATA_ANY(given);
    size_t length = VARSIZE_ANY_EXHDR(given);

    if (length == 0)
    {
        name = release_setting ? release_setting : setting("geoid.release");
        length = *name ? strlen(name) : 0;
    }
    if (resolved_in != statement_number)
    {
        resolved = NULL;
        resolved_in = statement_number;
    }
    for (Release *known = resolved; known != NULL; known = known->next)
        if (known->name_length == length && (length == 0 || memcmp(known->name, name, length) == 0) &&
            (known->allow_withdrawn == NULL ||
             strcmp(known->allow_withdrawn, setting("geoid.allow_withdrawn")) == 0))
            return known;

    Release *release = resolve(name, length);

    release->next = resolved;
    return resolved = release;
}

static inline const Tile *
sound_tile(const Release *release, Position x, Position y, Layer layer)
{
    static KeptQuery refusal = {"SELECT geoid_model.refuse_tile($1)", 1, {TEXTOID}};
    const Tile *tile = tile_get(&release->tiling, x.node / TILE_CELLS, y.node / TILE_CELLS, layer);

    if (unlikely(tile == NULL))
        query_raise(&refusal, (Datum[]){CStringGetTextDatum(release->label)});
    return tile;
}

/* PostgreSQL's own test, on the same numbers as the portable engine gives it. */
static pg_noinline bool
outline_covers(const Release *release, double lon, double lat)
{
    double west = release->layout.lon.origin;
    Point point = {1000 * (west + degrees_east(lon, west)), 1000 * degrees_past(lat, 0)};

    if (release->outline->npts == 1)
        return territory_covers(release->tiling.first_id, &point);
    return DatumGetBool(DirectFunctionCall2(poly_contain_pt, PolygonPGetDatum(release->outline),
                                            PointPGetDatum(&point)));
}

static pg_attribute_always_inline Status
read_point(const Release *release, double lon, double lat, double height, double *anomaly,
           double *sigma)
{
    Position x, y;

    if (!is_valid_point(lon, lat, height))
        return POINT_INVALID;
    if (!locate(&release->layout, lon, lat, &x, &y))
        return POINT_OUTSIDE;

    const Tile *tile = sound_tile(release, x, y, ANOMALY);

    if (release->outline && !is_inner_cell(tile->inner_cells, x, y) &&
        !outline_covers(release, lon, lat))
        return POINT_OUTSIDE;
    *anomaly = value_at(&release->layout, tile->nodes, x, y);
    if (isnan(*anomaly))
        return POINT_NODATA;
    if (sigma != NULL)
        *sigma = release->has_sigma
                     ? value_at(&release->layout, sound_tile(release, x, y, SIGMA)->nodes, x, y)
                     : NAN;
    return POINT_OK;
}

Status
release_read(const Release *release, double lon, double lat, double height, double *anomaly,
             double *sigma)
{
    return read_point(release, lon, lat, height, anomaly, sigma);
}

double
release_anomaly(const Release *release, double lon, double lat, double height, double *sigma)
{
    static KeptQuery refusal = {"SELECT geoid_model.refuse_point($1, $2, $3, $4)",
                            4,
                            {FLOAT8OID, FLOAT8OID, FLOAT8OID, TEXTOID}};
    double anomaly;

    if (unlikely(read_point(release, lon, lat, height, &anomaly, sigma) != POINT_OK))
        query_raise(&refusal,
                    (Datum[]){Float8GetDatum(lon), Float8GetDatum(lat), Float8GetDatum(height),
                              CStringGetTextDatum(release->label)});
    return anomaly;
}

void
release_prefetch(const Release *release, double lon, double lat)
{
    Position x, y;

    if (!locate_roughly(&release->layout, lon, lat, &x, &y))
        return;

    int64 place = tile_place(&release->tiling, x.node / TILE_CELLS, y.node / TILE_CELLS);
    const Sheet *sheet = sheet_with(&release->tiling, place, ANOMALY);

    if (sheet == NULL)
        return;

    const Tile *tile = &sheet->tiles[place];

    /* A row of two nodes may span two cache lines. */
    for (int row = 0; row < 2; row++)
        for (int column = 0; column < 2; column++)
            __builtin_prefetch(corner(tile->nodes, x, y) + row * TILE_NODES + column);
    if (release->outline)
        __builtin_prefetch(tile->inner_cells + y.node % TILE_CELLS * TILE_CELLS / 8);
}
