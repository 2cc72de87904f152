#include "io/reader/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/vector.h"
#include "io/text/limits.h"

enum { HUGE_PAGE = 1 << 21, PATH_SIZE = 4096 };

// The first number in a file, or infinity.
static double read_number(const char *folder, const char *group, const char *name) {
    char text[2 * PATH_SIZE];
    snprintf(text, sizeof text, "%s%s/%s", folder, group, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return INFINITY;
    double limit = fgets(text, sizeof text, file) ? (double)strtoull(text, NULL, 10) : 0;
    fclose(file);
    return limit > 0 ? limit : INFINITY;
}

// Schedulers and containers limit memory by control group, and kill what exceeds it.
static double control_group_limit(void) {
    double limit = INFINITY;
    char line[PATH_SIZE];
    FILE *groups = fopen("/proc/self/cgroup", "re");
    while (groups && fgets(line, sizeof line, groups)) {
        bool unified = strncmp(line, "0::", 3) == 0;
        char *group = unified || strstr(line, ":memory:") ? strchr(line, '/') : NULL;
        for (char *end = group ? strchr(group, '\n') : NULL; end; end = strrchr(group, '/')) {
            *end = '\0';
            limit = fmin(limit, unified ? read_number("/sys/fs/cgroup", group, "memory.max")
                                        : read_number("/sys/fs/cgroup/memory", group,
                                                      "memory.limit_in_bytes"));
        }
    }
    if (groups)
        fclose(groups);
    return limit;
}

static double sum_over_node(Team *team, double value) {
    MPI_Comm node = MPI_COMM_NULL;
    team->broken |= MPI_Comm_split_type(team->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL,
                                        &node) != MPI_SUCCESS;
    if (node == MPI_COMM_NULL)
        return value;
    team->broken |=
        MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, node) != MPI_SUCCESS;
    MPI_Comm_free(&node);
    return value;
}

static double memory_of_node(void) {
    return fmin((double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE),
                control_group_limit());
}

// What `ulimit -v` leaves to this process.
static double free_address_space(void) {
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur == RLIM_INFINITY)
        return INFINITY;
    double pages = read_number("/proc/self", "", "statm");
    return fmax((double)space.rlim_cur - (isinf(pages) ? 0 : pages) * (double)sysconf(_SC_PAGESIZE),
                0);
}

double memory_of_all_ranks(Team *team) {
    return team_total(team, fmin(memory_of_node() / sum_over_node(team, 1), free_address_space()));
}

static double dense_bytes(ValueType type, int64_t rows, int64_t columns) {
    return (double)rows * ((double)columns * (double)value_size(type) + sizeof(double));
}

static double bytes_held(const Block *block) {
    if (!block->values)
        return 0;
    double rows = (double)block->rows;
    if (!block->row_start)
        return dense_bytes(block->type, block->rows, block->columns);
    return (double)block->row_start[block->rows] * SPARSE_ENTRY_BYTES + rows * SPARSE_ROW_BYTES;
}

static double bytes_at(ByteRates rates, int64_t rows, int64_t columns) {
    return rates.per_row * (double)rows + rates.per_column * (double)columns;
}

vadmm_status memory_check(Reader *reader, double bytes, int64_t rows, int64_t columns) {
    const double surely_free = 64e6;
    const WorkMemory work = reader->reads_targets ? (WorkMemory){0} : reader->options->work;
    double reserved = bytes + bytes_at(work.reserved, rows, columns);
    if (team_total(reader->team, reserved) < surely_free)
        return VADMM_OK;
    double held = bytes_held(&reader->block);
    double wanted =
        sum_over_node(reader->team, held + bytes + bytes_at(work.resident, rows, columns));
    double room = memory_of_node();
    double space = free_address_space();
    if (wanted <= room && reserved > space) {
        wanted = held + reserved;
        room = held + space;
    }
    if (wanted > room)
        error_record(reader->error, VADMM_ERROR_MEMORY,
                     "%s: the data %s %.1f GB of memory where %.1f GB is allowed; use more nodes, "
                     "or fewer rows or columns",
                     reader->sources[0].path,
                     reserved > bytes && !reader->options->schema ? "and the solver need" : "needs",
                     wanted / 1e9, room / 1e9);
    return reader_agree(reader, VADMM_OK);
}

vadmm_status memory_check_width(Reader *reader, int64_t width, double bytes) {
    if (width < 0 || width > MAX_COLUMNS)
        return FAIL(reader->error, VADMM_ERROR_INPUT, "%s: %lld columns exceed the limit of %d",
                    reader->sources[0].path, (long long)width, MAX_COLUMNS);
    return memory_check(reader, (double)width * bytes, 0, 0);
}

static void advise(void *start, int64_t bytes, int advice) {
    int64_t page = sysconf(_SC_PAGESIZE);
    int64_t skipped = (page - (int64_t)((uintptr_t)start % (uintptr_t)page)) % page;
    if (bytes - skipped >= page)
        madvise((char *)start + skipped, (size_t)((bytes - skipped) / page * page), advice);
}

void *block_take(Arena *arena, int64_t count, size_t item_size) {
    void *items = arena_take(arena, count, item_size);
    if (items && count * (int64_t)item_size >= (int64_t)2 * HUGE_PAGE)
        advise(items, count * (int64_t)item_size, MADV_HUGEPAGE);
    return items;
}

void block_release(void *start, int64_t bytes) {
    advise(start, bytes, MADV_DONTNEED);
}

static vadmm_status allocate_vectors(Reader *reader, int64_t rows) {
    Block *block = &reader->block;
    block->rows = rows;
    if (!block->target)
        block->target = block_take(reader->kept, rows, sizeof(double));
    for (Extra extra = 0; extra < EXTRA_COLUMNS; extra++)
        if (!block->extras[extra] && reader_reads_extra(reader, extra))
            block->extras[extra] = block_take(reader->kept, rows, sizeof(double));
    return reader_agree(reader, VADMM_OK);
}

vadmm_status block_allocate_dense(Reader *reader, int64_t rows, int64_t columns) {
    Block *block = &reader->block;
    TRY(memory_check(reader, dense_bytes(block->type, rows, columns), rows, columns));
    block->columns = columns;
    block->items =
        block_take(&block->memory, rows * columns + EXTRA_SLOTS, (size_t)value_size(block->type));
    return allocate_vectors(reader, rows);
}

vadmm_status block_allocate_sparse(Reader *reader, int64_t rows, int64_t entries) {
    Block *block = &reader->block;
    TRY(memory_check(reader, (double)entries * SPARSE_ENTRY_BYTES + (double)rows * SPARSE_ROW_BYTES,
                     rows, 0));
    block->values = block_take(&block->memory, entries, sizeof(double));
    block->column = block_take(&block->memory, entries, sizeof(int32_t));
    block->row_start = block_take(&block->memory, rows + 1, sizeof(int64_t));
    return allocate_vectors(reader, rows);
}
