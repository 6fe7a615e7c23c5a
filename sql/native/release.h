/* Releases: resolved by SQL once a statement, then read point by point. */
#pragma once

#include "tiles.h"

#include "utils/geo_decls.h"

#pragma GCC visibility push(hidden)

typedef enum
{
    POINT_OK,
    POINT_OUTSIDE,
    POINT_NODATA,
    POINT_INVALID
} Status;

typedef struct Release
{
    /* What was asked for: the name, and the setting that let a withdrawn release through. */
    char *name;
    size_t name_length;
    char *allow_withdrawn;
    struct Release *next;

    char *label;
    char *frame; /* "" if not stated */
    Tiling tiling;
    Layout layout;
    POLYGON *outline;
    bool has_sigma;

    /* The answers to checks that were last made for this release. */
    const struct Release *migrates_to;
    double tide_step;
    struct SridRule *srid_rules;
} Release;

/* The release that a `release` argument means. It lives in `statement_memory`. */
Release *release_get(Datum argument);

/* Set `anomaly`, and `sigma` if it is given (NaN for none), where the status is POINT_OK. */
Status release_read(const Release *release, double lon, double lat, double height,
                    double *anomaly, double *sigma);

/* The anomaly, or the error that the portable engine raises. */
double release_anomaly(const Release *release, double lon, double lat, double height,
                       double *sigma);

/* Start to fetch the nodes of a point that may be asked for soon. Any numbers will do. */
void release_prefetch(const Release *release, double lon, double lat);

#pragma GCC visibility pop
