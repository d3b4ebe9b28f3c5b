#include "model/directives.h"

#include "base/text.h"
#include "model/precedents.h"

#include <math.h>
#include <string.h>

static bool at_word(const lexer *lex) {
    return lex->kind == TOKEN_NAME || lex->kind == TOKEN_QUOTED;
}

static gep_status read_number(lexer *lex, const char *what, double least, double most,
                              double *out) {
    if (!at_word(lex) || !number_parse(lex->word, out) || !(*out >= least && *out <= most))
        return LEXER_FAIL(lex, "%s must be a number from %g to %g", what, least, most);
    return lexer_next(lex, LEX_WORDS);
}

static gep_status read_mention(lexer *lex, directives *d, mention_kind kind) {
    if (!at_word(lex))
        return LEXER_FAIL(lex, "this directive needs a name after it");
    int32_t name = names_add(&d->mentioned, lex->word);
    if (name < 0 ||
        !array_push(&d->mentions, (mention){kind, d->mentioned.at[name], lex->place, {0}}))
        return FAIL_MEMORY(lex->error);
    return lexer_next(lex, LEX_WORDS);
}

static gep_status read_format(lexer *lex, directives *d) {
    (void)d;
    double version = 0;
    if (!number_parse(lex->word, &version) || version != floor(version) || version < 1 ||
        version > MODEL_FORMAT)
        return LEXER_FAIL(lex, "this release reads formats 1 to %d, not '%.20s'; upgrade gepd",
                          MODEL_FORMAT, at_word(lex) ? lex->word : "");
    lex->operators |= version > 1;
    lex->counts |= version > 2;
    return lexer_next(lex, LEX_WORDS);
}

static gep_status read_labels(lexer *lex, directives *d) {
    while (at_word(lex)) {
        if (names_find(&d->labels, lex->word) >= 0)
            return LEXER_FAIL(lex, "the label '%s' is listed twice; rename one", lex->word);
        if (names_add(&d->labels, lex->word) < 0)
            return FAIL_MEMORY(lex->error);
        TRY(lexer_next(lex, LEX_WORDS));
    }
    return GEP_OK;
}

static gep_status read_start(lexer *lex, directives *d) {
    return read_mention(lex, d, ABOUT_START);
}

static gep_status read_goals(lexer *lex, directives *d) {
    do {
        TRY(read_mention(lex, d, ABOUT_GOAL));
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_anytime(lexer *lex, directives *d) {
    do {
        TRY(read_mention(lex, d, ABOUT_ANYTIME));
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_background(lexer *lex, directives *d) {
    TRY(read_mention(lex, d, ABOUT_BACKGROUND));
    double *chance = array_last(&d->mentions).values;
    *chance = 0.5;
    return at_word(lex) ? read_number(lex, "the chance of background", 0, 1, chance) : GEP_OK;
}

static gep_status read_duration(lexer *lex, directives *d) {
    TRY(read_mention(lex, d, ABOUT_DURATION));
    double *values = array_last(&d->mentions).values;
    TRY(read_number(lex, "the mean, in seconds,", 1e-6, 1e6, &values[0]));
    values[1] = values[0] / 2;
    return at_word(lex) ? read_number(lex, "the deviation, in seconds,", 0, 1e6, &values[1])
                        : GEP_OK;
}

/* Reads "NAME [SECONDS [LABEL]]". */
static gep_status read_wait(lexer *lex, directives *d) {
    TRY(read_mention(lex, d, ABOUT_WAIT));
    if (at_word(lex))
        TRY(read_number(lex, "the wait, in seconds,", 1e-3, 1e6, array_last(&d->mentions).values));
    return at_word(lex) ? read_mention(lex, d, ABOUT_WAIT_LABEL) : GEP_OK;
}

/* Reads "GOAL LABEL WORDS WORDS ...". */
static gep_status read_words(lexer *lex, directives *d) {
    TRY(read_mention(lex, d, ABOUT_WORDS_GOAL));
    TRY(read_mention(lex, d, ABOUT_WORDS_LABEL));
    do {
        TRY(read_mention(lex, d, ABOUT_WORDS));
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_confusion(lexer *lex, directives *d) {
    TRY(read_mention(lex, d, ABOUT_SAID));
    do {
        TRY(read_mention(lex, d, ABOUT_MEANT));
        TRY(read_number(lex, "the share", 0, 1, array_last(&d->mentions).values));
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_concurrent(lexer *lex, directives *d) {
    double count = 0;
    place where = lex->place;
    TRY(read_number(lex, "the number of goals at once", 1, MAX_CONCURRENT, &count));
    if (count != floor(count))
        return FAIL_AT(lex->error, lex->file, where, "the number of goals must be whole");
    d->grammar->concurrent = (int32_t)count;
    d->grammar->further = 0.2;
    return at_word(lex)
               ? read_number(lex, "the chance of a further goal", 0.001, 0.9, &d->grammar->further)
               : GEP_OK;
}

static gep_status read_loose(lexer *lex, directives *d) {
    (void)lex;
    d->habits->given = d->habits->loose = true;
    return GEP_OK;
}

static gep_status read_factor(lexer *lex, double *out) {
    return read_number(lex, "the factor", LEAST_FACTOR, 1 / LEAST_FACTOR, out);
}

/* Reads "LABEL FACTOR LABEL FACTOR ...". */
static gep_status read_factors(lexer *lex, directives *d, mention_kind kind) {
    do {
        TRY(read_mention(lex, d, kind));
        TRY(read_factor(lex, array_last(&d->mentions).values));
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_action_habit(lexer *lex, directives *d) {
    TRY(read_mention(lex, d, ABOUT_ACTION));
    double *values = array_last(&d->mentions).values;
    TRY(read_factor(lex, &values[0]));
    values[1] = 1;
    if (at_word(lex))
        TRY(read_factor(lex, &values[1]));
    values[2] = values[1];
    return at_word(lex) ? read_factor(lex, &values[2]) : GEP_OK;
}

static gep_status read_habit(lexer *lex, directives *d) {
    lexer kind = *lex;
    d->habits->given = true;
    if (strcmp(kind.word, "first") == 0) {
        TRY(read_mention(lex, d, ABOUT_FIRST));
        return read_factors(lex, d, ABOUT_NEXT);
    }
    if (at_word(lex))
        TRY(lexer_next(lex, LEX_WORDS));
    if (strcmp(kind.word, "after") == 0 || strcmp(kind.word, "goal") == 0) {
        TRY(read_mention(lex, d, kind.word[0] == 'a' ? ABOUT_AFTER : ABOUT_WITHIN));
        return read_factors(lex, d, ABOUT_NEXT);
    }
    if (strcmp(kind.word, "last") == 0)
        return read_factors(lex, d, ABOUT_LAST);
    if (strcmp(kind.word, "action") == 0)
        return read_action_habit(lex, d);
    for (general_habit h = 0; h < GENERAL_HABITS; h++)
        if (strcmp(kind.word, general_habit_name(h)) == 0)
            return read_factor(lex, &d->habits->general[h]);
    return LEXER_FAIL(&kind,
                      "'%s' is no kind of habit; use action, first, after, last, goal, same, end, "
                      "early, late, extra, foreign or unfinished",
                      kind.word);
}

static gep_status read_weight(lexer *lex, double *out) {
    static const double greatest = 1000;
    return read_number(lex, "each of this line's weights", -greatest, greatest, out);
}

static gep_status read_biases(lexer *lex, directives *d) {
    do {
        TRY(read_mention(lex, d, ABOUT_BIAS));
        for (size_t i = 0; i < BIASES; i++)
            TRY(read_weight(lex, &array_last(&d->mentions).values[i]));
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_readout(lexer *lex, directives *d) {
    readout_head head = 0;
    while (head < HEADS && strcmp(lex->word, readout_head_name(head)) != 0)
        head++;
    if (head == HEADS && strcmp(lex->word, "bias") != 0)
        return LEXER_FAIL(lex,
                          "'%s' is no part of a read-out; remove the line, or run gep learn again",
                          lex->word);
    TRY(lexer_next(lex, LEX_WORDS));
    d->readout->any = true;
    if (head == HEADS)
        return read_biases(lex, d);
    d->readout->given[head] = true;
    for (size_t i = 0; i < readout_head_size(head); i++) {
        double weight = 0;
        TRY(read_weight(lex, &weight));
        d->readout->weights[head][i] = (float)weight;
    }
    return GEP_OK;
}

/* Reads "LABEL PEAK ODDS BIAS BIAS BIAS ...". */
static gep_status read_label_evidence(lexer *lex, directives *d) {
    do {
        TRY(read_mention(lex, d, ABOUT_EVIDENCE));
        double *values = array_last(&d->mentions).values;
        TRY(read_number(lex, "the usual peak", 0, 1, &values[0]));
        TRY(read_number(lex, "the usual peak of the odds", 0, 1, &values[1]));
        for (size_t head = 0; head < EVIDENCE_HEADS; head++)
            TRY(read_weight(lex, &values[2 + head]));
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_evidence(lexer *lex, directives *d) {
    lexer kind = *lex;
    double value = 0;
    d->has_evidence = true;
    if (at_word(lex))
        TRY(lexer_next(lex, LEX_WORDS));
    if (strcmp(kind.word, "label") == 0)
        return read_label_evidence(lex, d);
    if (strcmp(kind.word, "flicker") == 0) {
        TRY(read_number(lex, "the share of brief runs", 0, 1, &value));
        d->evidence->flicker = (float)value;
        return GEP_OK;
    }
    evidence_head head = 0;
    while (head < EVIDENCE_HEADS && strcmp(kind.word, evidence_head_name(head)) != 0)
        head++;
    if (head == EVIDENCE_HEADS)
        return LEXER_FAIL(
            &kind, "'%s' is no part of the step evidence; remove the line, or run gep learn again",
            kind.word);
    for (size_t i = 0; i < FILTER_ODDS || (i == FILTER_ODDS && at_word(lex)); i++) {
        TRY(read_weight(lex, &value));
        d->evidence->weights[head][i] = (float)value;
        d->evidence->filtered |= i == FILTER_ODDS && value != 0;
    }
    return GEP_OK;
}

static gep_status read_finish(lexer *lex, directives *d) {
    static const double greatest = 1e9;
    TRY(read_number(lex, "the mean, in seconds,", 1e-6, greatest, &d->finish->mean));
    TRY(read_number(lex, "the deviation, in seconds,", 0, greatest, &d->finish->deviation));
    for (size_t i = 0; i < FINISH_PERCENTILES; i++)
        for (size_t k = 0; k < FINISH_INPUTS; k++)
            TRY(read_number(lex, "each of this line's weights", -greatest, greatest,
                            &d->finish->weights[i][k]));
    return GEP_OK;
}

/* Reads "LABEL SECONDS LABEL SECONDS ...". */
static gep_status read_precedent(lexer *lex, directives *d) {
    mention_kind kind = ABOUT_PRECEDENT;
    d->precedents++;
    do {
        if (d->precedents > MAX_PRECEDENTS || ++d->past_actions > MAX_PRECEDENT_ACTIONS)
            return LEXER_FAIL(lex,
                              "a model may have %d precedents with %d segments in all; remove some",
                              MAX_PRECEDENTS, MAX_PRECEDENT_ACTIONS);
        TRY(read_mention(lex, d, kind));
        TRY(read_number(lex, "the length, in seconds,", 1e-6, 1e6,
                        array_last(&d->mentions).values));
        kind = ABOUT_PRECEDENT_LATER;
    } while (at_word(lex));
    return GEP_OK;
}

static gep_status read_setting(lexer *lex, directives *d, const char *name) {
    gep_error cause;
    if (settings_parse(d->settings, name, at_word(lex) ? lex->word : "", &cause) != GEP_OK)
        return LEXER_FAIL(lex, "%s", cause.message);
    return lexer_next(lex, LEX_WORDS);
}

static gep_status read_input(lexer *lex, directives *d) {
    gep_error cause;
    if (settings_parse_input(d->settings, at_word(lex) ? lex->word : "", &cause) != GEP_OK)
        return LEXER_FAIL(lex, "%s", cause.message);
    return lexer_next(lex, LEX_WORDS);
}

static const struct {
    const char *name;
    gep_status (*read)(lexer *lex, directives *d);
} readers[] = {
    {"format", read_format},       {"labels", read_labels},         {"start", read_start},
    {"goals", read_goals},         {"background", read_background}, {"duration", read_duration},
    {"confusion", read_confusion}, {"concurrent", read_concurrent}, {"loose", read_loose},
    {"habit", read_habit},         {"readout", read_readout},       {"evidence", read_evidence},
    {"input", read_input},         {"anytime", read_anytime},       {"wait", read_wait},
    {"words", read_words},         {"finish", read_finish},         {"precedent", read_precedent}};

static gep_status refuse_unknown(lexer *lex) {
    names known = {0};
    bool ok = true;
    for (size_t i = 0; i < COUNT_OF(readers); i++)
        ok = ok && names_add(&known, readers[i].name) >= 0;
    for (size_t i = 0; gep_options_describe(i); i++)
        if (settings_is_directive(gep_options_describe(i)->name))
            ok = ok && names_add(&known, gep_options_describe(i)->name) >= 0;
    gep_status status = ok ? LEXER_FAIL(lex, "%%%s is not a directive (did you mean %%%s?)",
                                        lex->word, names_nearest(&known, lex->word))
                           : FAIL_MEMORY(lex->error);
    names_free(&known);
    return status;
}

gep_status directive_read(lexer *lex, void *context) {
    TRY(lexer_next(lex, LEX_WORDS));
    size_t i = 0;
    while (i < COUNT_OF(readers) && strcmp(readers[i].name, lex->word) != 0)
        i++;
    if (i == COUNT_OF(readers) && !settings_is_directive(lex->word))
        return refuse_unknown(lex);
    char name[sizeof lex->word];
    memcpy(name, lex->word, sizeof name);
    TRY(lexer_next(lex, LEX_WORDS));
    TRY(i < COUNT_OF(readers) ? readers[i].read(lex, context) : read_setting(lex, context, name));
    if (at_word(lex))
        return LEXER_FAIL(lex, "unexpected '%s' after %%%s; quote a name that has spaces",
                          lex->word, name);
    return GEP_OK;
}

void directives_free(directives *d) {
    names_free(&d->labels);
    names_free(&d->mentioned);
    array_free(&d->mentions);
}
