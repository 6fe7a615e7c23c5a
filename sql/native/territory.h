/* The pieces of a territory, which store/territories.py describes, under a tree of their boxes. */
#pragma once

#include "statement.h"

#include "utils/geo_decls.h"

#pragma GCC visibility push(hidden)

/* As geoid_model.in_territory. A territory is read at its first use, and kept for the connection. */
bool territory_covers(int64 first_tile, const Point *spot);

/* Tiles and territories are good for equally long: see `tiles_follow`. */
void territories_forget(void);

#pragma GCC visibility pop
