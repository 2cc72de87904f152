#include "io/table/table.h"

#include "io/table/parse.h"
#include "io/table/passes.h"

vadmm_status table_read(Reader *reader) {
    return table_read_as(reader, &(TableSyntax){layout_detect, table_parse_record});
}
