/*
 * Guessing the argument of a later call, so that its nodes can be on their way from main memory.
 *
 * A scan passes a column by its address in the table's page, where rows of one size are evenly
 * spaced. The guess is whatever lies a few such steps on. It may be another column, a dead row or
 * nothing at all, so it is good for a prefetch and must never decide a result.
 */
#pragma once

#include "postgres.h"

#include "miscadmin.h"
#include "storage/bufmgr.h"

/*
 * Copy out what is likely to be the first `wanted` of the last `tail` bytes of a later argument.
 * It reads only within the shared buffer that holds this argument, which the scan has pinned.
 */
static inline bool
guess_later_argument(Datum argument, size_t tail, void *guess, size_t wanted)
{
    enum { CALLS_AHEAD = 3 };
    static uintptr_t before;
    uintptr_t here = argument - (uintptr_t) BufferBlocks, step = here - before;
    uintptr_t later = here + VARSIZE_ANY(DatumGetPointer(argument)) - tail + CALLS_AHEAD * step;

    before = here;
    if (here / BLCKSZ >= NBuffers || later / BLCKSZ != here / BLCKSZ ||
        later % BLCKSZ + wanted > BLCKSZ)
        return false;
    memcpy(guess, BufferBlocks + later, wanted);
    return true;
}
