#include "cli/work_memory.h"

// The solver's figures are the growth of VmHWM and VmPeak from 100,000 to 500,000 rows or columns,
// for the thriftiest loss. They err low, so that a problem that fits is never refused.
WorkMemory work_memory(const Run *run) {
    if (run->command->use == FOR_PREDICT)
        return (WorkMemory){.resident = {.per_row = 10}, .reserved = {10, 8}};
    bool on_path = option_has_effect(run->options, OPT_FOLDS, run->command->use);
    return (WorkMemory){.resident = {32, 120}, .reserved = {on_path ? 104 : 88, 224}};
}
