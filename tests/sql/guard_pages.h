/*
 * Included first in the sanitized build of the kernel. No sanitizer sees the edges of what palloc
 * hands out, so each value that the kernel reads is moved up against a page that faults if touched.
 */
#include "postgres.h"

#include <sys/mman.h>
#include <unistd.h>

#include "access/htup_details.h" /* for VARSIZE, whose own header differs between versions */
#include "fmgr.h"

static inline void *
guarded_bytes(size_t size)
{
    size_t page = sysconf(_SC_PAGESIZE), room = TYPEALIGN(page, size);
    char *pages = mmap(NULL, room + page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    mprotect(pages, room, PROT_READ | PROT_WRITE);
    return pages + room - MAXALIGN(size);
}

static inline struct varlena *
guarded_copy(struct varlena *datum)
{
    struct varlena *plain = pg_detoast_datum(datum);

    return memcpy(guarded_bytes(VARSIZE(plain)), plain, VARSIZE(plain));
}

#define palloc guarded_bytes
#define pg_detoast_datum guarded_copy
#define pg_detoast_datum_copy guarded_copy
