#include "selection/notes.h"

#include <stdio.h>

#include "base/vector.h"

enum { MOST_NAMES = 12, LONGEST_NAME = 40, NAMES_SIZE = 640, LINE_SIZE = 1024 };
// A ratio from which an offset or a unit is a likely cause of a stall.
static const double EXTREME = 1e6;

static bool has(const Notes *notes, Note note, int64_t j) {
    return notes->columns[j] >> note & 1;
}

static void set(Notes *notes, Note note, int64_t j) {
    notes->columns[j] |= UINT32_C(1) << note;
    notes->columns[notes->size - 1] |= UINT32_C(1) << note;
}

Notes notes_create(int64_t size, const char *const *names, Arena *arena) {
    return (Notes){.size = size, .columns = ARENA_NEW(arena, uint32_t, size), .names = names};
}

void notes_merge(Notes *notes, const Notes *part, const int64_t *columns) {
    for (int64_t k = 0; part->columns[part->size - 1] && k < part->size; k++)
        notes->columns[columns ? columns[k] : k] |= part->columns[k];
    notes->path_end = fmax(notes->path_end, part->path_end);
    notes->fold_end = fmax(notes->fold_end, part->fold_end);
}

void notes_add(Notes *notes, Note note) {
    set(notes, note, notes->size - 1);
}

void notes_add_marked(Notes *notes, Note note, const ColumnMarks *marks, ColumnMarks mark) {
    for (int64_t j = 0; j < notes->size - 1; j++)
        if (marks[j] & mark)
            set(notes, note, j);
}

// Pages that hold no note stay unwritten, and take no memory.
void notes_forget(Notes *notes, Note note) {
    for (int64_t j = 0; j < notes->size; j++)
        if (notes->columns[j] != 0)
            notes->columns[j] &= ~(UINT32_C(1) << note);
}

static bool has_offset(const Design *given, int64_t j) {
    return fabs(given->centre[j]) * given->scale[j] > EXTREME;
}

void notes_add_offsets(Notes *notes, const Design *given) {
    for (int64_t j = 0; j < given->matrix.columns; j++)
        if (has_offset(given, j))
            set(notes, NOTE_OFFSET, j);
}

static void explain_stall(Notes *notes, const Solver *solver) {
    const Design *given = &solver->problem.given;
    const Penalty *penalty = &solver->stated;
    const Certificate *certificate = &solver->certificate;
    bool outweighed = solver->problem.largest_weight > EXTREME * solver->problem.weight_cap;
    for (int64_t j = 0; j < given->matrix.columns; j++) {
        if (solver->z[j] == 0 || outweighed)
            continue;
        if (has_offset(given, j))
            set(notes, NOTE_OFFSET, j);
        if (!penalty_is_free(penalty, j) && penalty->unit[j] < 1 / EXTREME)
            set(notes, NOTE_WEAK, j);
    }
    notes_add_marked(notes, NOTE_FLAT, solver->marks, MARK_FLAT);
    notes_add_marked(notes, NOTE_TOO_MANY, solver->marks, MARK_TOO_MANY);
    if (outweighed || certificate->gap <= solver->tolerance * certificate->objective)
        notes_add(notes, NOTE_OUTWEIGHED);
}

void notes_take(Notes *notes, const Solver *solver, Outcome outcome, bool in_fold) {
    if (solver->separated) {
        double *end = in_fold ? &notes->fold_end : &notes->path_end;
        *end = fmax(*end, solver->stated.lambda);
        notes_add_marked(notes, in_fold ? NOTE_ENDS_FOLD : NOTE_ENDS_PATH, solver->marks,
                         MARK_SEPARATES);
        return;
    }
    notes_add_marked(notes, in_fold ? NOTE_UNBOUNDED_IN_FOLD : NOTE_UNBOUNDED, solver->marks,
                     MARK_SEPARATES);
    if (outcome == OUTCOME_STALLED)
        explain_stall(notes, solver);
    if (in_fold)
        return;
    notes_add_marked(notes, NOTE_ROUNDED, solver->marks, MARK_ROUNDED);
    if (solver_is_exact_fit(solver))
        notes_add(notes, NOTE_EXACT);
}

// "a, b and 3 more"
static void list_names(const Notes *notes, Note note, char text[NAMES_SIZE]) {
    int64_t count = 0;
    int length = 0;
    text[0] = '\0';
    for (int64_t j = 0; j < notes->size - 1; j++) {
        if (!has(notes, note, j) || count++ >= MOST_NAMES)
            continue;
        size_t room = NAMES_SIZE - (size_t)length;
        const char *comma = count > 1 ? ", " : "";
        int width = LONGEST_NAME;
        const char *name = notes->names ? notes->names[j] : NULL;
        // A cut must not split a character of UTF-8.
        while (name && strlen(name) > (size_t)width && (name[width] & 0xC0) == 0x80 && width > 0)
            width--;
        length += name ? snprintf(text + length, room, "%s%.*s", comma, width, name)
                       : snprintf(text + length, room, "%sx%lld", comma, (long long)j + 1);
    }
    if (count > MOST_NAMES)
        snprintf(text + length, NAMES_SIZE - (size_t)length, " and %lld more",
                 (long long)(count - MOST_NAMES));
}

vadmm_status notes_refuse(const Notes *notes, Note note, const Penalty *penalty, Error *error) {
    char names[NAMES_SIZE];
    list_names(notes, note, names);
    const char *where = note == NOTE_ENDS_FOLD ? "within the folds, " : "";
    if (!penalty_is_convex(penalty->type) && fmax(notes->path_end, notes->fold_end) > 0)
        return FAIL(
            error, VADMM_ERROR_INPUT,
            "%sthe classes are separable by %s, and the %s penalty is flat or absent there, so the "
            "loss has no minimum; use a larger lambda, or --penalty l1 on every column",
            where, names, penalty_name(penalty->type));
    return FAIL(error, VADMM_ERROR_INPUT,
                "%sthe classes are separable by %s, so without a penalty on those columns the "
                "loss has no minimum and the coefficients grow for ever; add one, such as "
                "--penalty elastic-net --l1-ratio 0 --lambda 0.001",
                where, names);
}

// A note's line is its opening, the names of its columns, and its ending.
static const struct {
    const char *opening, *ending;
} WORDS[NOTE_COUNT] = {
    [NOTE_ENDS_PATH] = {"the classes are separable by ",
                        ", which the penalty no longer holds back: there is no minimum, and the "
                        "path ended, at lambda "},
    [NOTE_ENDS_FOLD] = {"in a fold the classes are separable by ",
                        ": that fold has no minimum, and no held-out loss, from lambda "},
    [NOTE_UNBOUNDED] = {"the best coefficient has no finite value for ",
                        ", which set apart some rows of one class or with a target of zero "
                        "(quasi-complete separation); the value shown "
                        "is arbitrary, so penalise or leave out those columns"},
    [NOTE_UNBOUNDED_IN_FOLD] = {"in a fold the best coefficient has no finite value for ",
                                ", which set apart some rows of one class or with a target of "
                                "zero, so the held-out loss is arbitrary; "
                                "penalise or leave out those columns"},
    [NOTE_MANY_MODELS] =
        {"the classes are separable by ",
         " without any penalty, so many models fit them perfectly and this is only one; a "
         "penalty would choose among them"},
    [NOTE_ROUNDED] =
        {"the unpenalised columns ",
         " are dependent to within rounding, and the gap takes them as exactly so; leave one out"},
    [NOTE_EXACT] =
        {"the fit is exact to rounding in every row, so its gap is held to that rounding and not "
         "to --tol times the objective",
         NULL},
    [NOTE_OFFSET] = {"the mean is over a million times the spread in ",
                     ", which leaves the intercept too few digits; subtract a constant"},
    [NOTE_WEAK] = {"the penalty hardly acts on ",
                   ", whose values vary by over a million; rescale, or use --standardize"},
    [NOTE_FLAT] = {"the columns ", " are nearly dependent; leave one out, or penalise them"},
    [NOTE_TOO_MANY] = {"a gap cannot be proved for so many columns without a penalty (",
                       "); add a small ridge penalty"},
    [NOTE_OUTWEIGHED] = {"a few rows outweigh all the others, and the gap is not small beside the "
                         "other rows' part; check the largest weights and targets",
                         NULL},
    [NOTE_METRIC_REFUSED] = {"--metric curvature takes at most 4,095 working columns, so the "
                             "diagonal metric was used where there were more",
                             NULL},
    [NOTE_LAST_LAMBDA] =
        {"the best lambda is the smallest that was tried, so a smaller one may be better still",
         NULL},
    [NOTE_GRID_ENDS] = {"the best lambda is the smallest that was tried, so a smaller one may be "
                        "better still; --lambda-min-ratio goes further",
                        NULL},
    [NOTE_SPREADS] = {"the columns differ widely in spread, so the penalty falls hardest on those "
                      "in small units; --standardize treats them alike",
                      NULL},
    [NOTE_COUNTS] = {"the weights are whole numbers; if each row stands for that many "
                     "observations, use --counts, so that the folds split them",
                     NULL},
};

static int write_line(const Notes *notes, Note note, char *line) {
    char names[NAMES_SIZE] = "";
    const char *ending = WORDS[note].ending;
    if (ending)
        list_names(notes, note, names);
    int length =
        snprintf(line, LINE_SIZE, "%s%s%s", WORDS[note].opening, names, ending ? ending : "");
    if (note == NOTE_ENDS_PATH || note == NOTE_ENDS_FOLD)
        length += snprintf(line + length, LINE_SIZE - (size_t)length, "%.6g",
                           note == NOTE_ENDS_PATH ? notes->path_end : notes->fold_end);
    return length;
}

// A fold that only repeats what is so on all rows needs no line of its own.
static bool is_worth_saying(const Notes *notes, Note note) {
    if (note != NOTE_UNBOUNDED_IN_FOLD)
        return has(notes, note, notes->size - 1);
    for (int64_t j = 0; j < notes->size - 1; j++)
        if (has(notes, note, j) && !has(notes, NOTE_UNBOUNDED, j))
            return true;
    return false;
}

const char *notes_text(const Notes *notes, Arena *arena) {
    char *text = notes->columns[notes->size - 1]
                     ? ARENA_NEW(arena, char, (int64_t)NOTE_COUNT *LINE_SIZE)
                     : NULL;
    int length = 0;
    for (Note note = 0; text && note < NOTE_COUNT; note++) {
        if (!is_worth_saying(notes, note))
            continue;
        if (length > 0)
            text[length++] = '\n';
        length += write_line(notes, note, text + length);
    }
    return length > 0 ? text : NULL;
}

void notes_archive(Notes *notes, Archive *archive) {
    bool any = notes->columns[notes->size - 1] != 0;
    archive_flag(archive, &any);
    for (int64_t j = 0; any && j < notes->size; j++) {
        uint32_t own = notes->columns[j];
        ARCHIVE_VALUE(archive, own);
        notes->columns[j] |= own;
    }
    double ends[] = {notes->path_end, notes->fold_end};
    ARCHIVE_VALUE(archive, ends);
    notes->path_end = fmax(notes->path_end, ends[0]);
    notes->fold_end = fmax(notes->fold_end, ends[1]);
}
