// The directory of a zip archive, by PKWARE's APPNOTE.TXT, with the Zip64 fields that large ones
// need.
#ifndef VADMM_IO_NPZ_ZIP_H
#define VADMM_IO_NPZ_ZIP_H

#include "base/arena.h"
#include "io/text/stream.h"

typedef struct {
    const char *name;
    ZipMember member; // its offset is that of the local header, until zip_locate
    bool readable;    // stored or deflated, and not encrypted
} ZipEntry;

typedef struct {
    ZipEntry *entries;
    int64_t count;
} ZipDirectory;

// The entries live in the arena.
vadmm_status zip_read_directory(Stream *stream, Arena *arena, ZipDirectory *directory,
                                Error *error);

// Finds where an entry's data starts.
vadmm_status zip_locate(Stream *stream, const ZipEntry *entry, ZipMember *member, Error *error);

#endif
