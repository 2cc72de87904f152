#include "io/array/reading.h"

#include <string.h>

#include "io/array/choice.h"
#include "io/array/csr.h"
#include "io/array/dense.h"
#include "io/array/labels.h"
#include "io/array/scattered.h"
#include "io/columns/selection.h"
#include "io/reader/block.h"

static vadmm_status choose(MatrixFiles *files, bool *holds_labels) {
    Reader *reader = files->reader;
    Container container = {files->methods, .reader = reader};
    if (files->methods->open(&container) == VADMM_OK &&
        (!files->methods->list || choose_array(&container, &files->name) == VADMM_OK))
        *holds_labels = reader->reads_targets && labels_are_at(&container, files->name);
    files->methods->close(&container);
    return reader->error->status;
}

static vadmm_status read_heading(const MatrixFiles *files, Heading *heading) {
    Container container = {files->methods, .reader = files->reader, .file = heading->file};
    if (files->methods->open(&container) == VADMM_OK)
        labels_read_heading(&container, files->name, heading);
    files->methods->close(&container);
    return files->reader->error->status;
}

static vadmm_status read_headings(const MatrixFiles *files, Heading *first) {
    Reader *reader = files->reader;
    TRY(read_heading(files, first));
    for (int64_t file = 1; first->names && file < reader->source_count; file++) {
        Heading other = {.file = file, .width = files->width};
        TRY(read_heading(files, &other));
        for (int64_t j = 0; other.names && j < files->width; j++)
            if (strcmp(first->names[j], other.names[j]) != 0)
                return FAULT(
                    reader, (Location){file, 0, j + 1}, other.names[j],
                    "%s has another name here; give the files the same columns in the same order",
                    reader->sources[0].path);
    }
    return VADMM_OK;
}

static vadmm_status select_slots(MatrixFiles *files) {
    Reader *reader = files->reader;
    Heading heading = {.width = files->width};
    if (files->methods->find_column_names && !reader->reads_targets)
        TRY(reader_agree(reader, read_headings(files, &heading)));
    if (heading.names)
        return reader_agree(reader, select_columns(reader, &heading, &files->slot_of));
    return (files->sparse ? select_sparse_positions : select_positions)(reader, files->width,
                                                                        &files->slot_of);
}

vadmm_status arrays_read(Reader *reader, const ContainerMethods *methods) {
    MatrixFiles files = {reader, methods, .name = ""};
    bool holds_labels = false;
    TRY(reader_agree(reader, choose(&files, &holds_labels)));
    if (holds_labels)
        return labels_read_targets(&files);
    TRY(matrix_measure(&files));
    TRY(select_slots(&files));
    if (!files.sparse)
        return dense_read(&files);
    TRY((files.all_csr ? csr_read : scattered_read)(&files));
    block_select_sparse(&reader->block, &reader->slots, files.slot_of);
    return VADMM_OK;
}
