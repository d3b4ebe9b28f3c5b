#include "model/loader.h"

#include "model/focus.h"

#include <math.h>

static const char *mapped(const gep_options *options, const char *terminal) {
    for (size_t i = options->map_from.count; i-- > 0;)
        if (strcmp(options->map_from.at[i], terminal) == 0)
            return options->map_to.at[i];
    return terminal;
}

/* The %wait that names this terminal, or NULL. */
static const mention *wait_for(const loader *l, const char *terminal) {
    const mention *found = NULL;
    for (const mention *m = l->directives.mentions.at; m < array_end(&l->directives.mentions); m++)
        found = m->kind == ABOUT_WAIT && strcmp(m->name, terminal) == 0 ? m : found;
    return found;
}

/* With no list of labels, they are the terminals, and then the background if it is not one. */
static bool labels_from_terminals(loader *l) {
    const names *terminals = &l->model->source.terminals;
    for (size_t i = 0; i < terminals->count; i++)
        if (!l->model->waits[i].name &&
            names_add(&l->model->labels, mapped(l->options, terminals->at[i])) < 0)
            return false;
    for (size_t i = 0; i < l->directives.mentions.count; i++) {
        const mention *m = &l->directives.mentions.at[i];
        if ((m->kind == ABOUT_BACKGROUND || m->kind == ABOUT_WAIT_LABEL) &&
            names_add(&l->model->labels, mapped(l->options, m->name)) < 0)
            return false;
    }
    return !l->options->background || names_add(&l->model->labels, l->options->background) >= 0;
}

static gep_status choose_labels(loader *l) {
    names *labels = &l->model->labels;
    const names *listed = l->labels->count ? l->labels : &l->directives.labels;
    if (l->options->background)
        TRY(label_check(l->options->background, l->error));
    l->model->names_columns = listed->count > 0;
    if (!(listed->count ? names_copy(labels, listed) : labels_from_terminals(l)))
        return FAIL_MEMORY(l->error);
    if ((double)labels->count > l->model->settings.max_labels)
        return FAIL(l->error, GEP_ERROR_LIMIT,
                    "%s: %zu labels are more than %g; raise --max-labels", l->file, labels->count,
                    l->model->settings.max_labels);
    return GEP_OK;
}

static gep_status find_label(loader *l, const char *written, place where, int32_t *out) {
    const char *name = mapped(l->options, written);
    *out = names_find(&l->model->labels, name);
    if (*out >= 0)
        return GEP_OK;
    const char *nearest = names_nearest(&l->model->labels, name);
    return FAIL_AT(l->error, l->file, where,
                   "'%s' is not a label (did you mean '%s'?); correct it, or pass --map %s=%s",
                   name, nearest, written, nearest);
}

static gep_status add_confusion(loader *l, int32_t meant, const mention *m) {
    if (!l->given_away && !(l->given_away = NEW(double, l->model->labels.count)))
        return FAIL_MEMORY(l->error);
    if ((l->given_away[l->said] += m->values[0]) > 1 + 1e-9)
        return FAIL_AT(l->error, l->file, m->place,
                       "the shares of '%s' add up to more than 1; lower them",
                       l->model->labels.at[l->said]);
    return array_push(&l->model->confusions, (edge){l->said, meant, m->values[0]})
               ? GEP_OK
               : FAIL_MEMORY(l->error);
}

static gep_status apply_mention(loader *l, const mention *m) {
    gep_model *model = l->model;
    if (m->kind == ABOUT_START || m->kind == ABOUT_GOAL) {
        int32_t x = names_find(&model->source.names, m->name);
        if (x < 0 || !grammar_is_named(&model->source, x))
            return FAIL_AT(l->error, l->file, m->place,
                           "%s is undefined: it has no rule (did you mean %s?)", m->name,
                           names_nearest(&model->source.names, m->name));
        if (m->kind == ABOUT_START)
            model->source.start = x;
        return m->kind == ABOUT_START || array_push(&l->goals, x) ? GEP_OK : FAIL_MEMORY(l->error);
    }
    if (m->kind == ABOUT_BACKGROUND) {
        model->pause = m->values[0];
        return l->options->background ? GEP_OK
                                      : find_label(l, m->name, m->place, &model->background);
    }
    if (m->kind == ABOUT_DURATION && wait_for(l, m->name) &&
        names_find(&model->labels, m->name) < 0)
        return GEP_OK;
    int32_t label = 0;
    TRY(find_label(l, m->name, m->place, &label));
    if (m->kind == ABOUT_DURATION)
        model->durations[label] = (duration){m->values[0], m->values[1]};
    for (size_t i = 0; m->kind == ABOUT_BIAS && i < BIASES; i++)
        model->readout.biases[i * model->labels.count + (size_t)label] = (float)m->values[i];
    if (m->kind == ABOUT_EVIDENCE) {
        model->evidence.labels[label].usual_peak = (float)m->values[0];
        model->evidence.labels[label].usual_odds = (float)m->values[1];
        for (size_t head = 0; head < EVIDENCE_HEADS; head++)
            model->evidence.labels[label].biases[head] = (float)m->values[2 + head];
    }
    model->anytime[label] |= m->kind == ABOUT_ANYTIME;
    if ((m->kind == ABOUT_PRECEDENT || m->kind == ABOUT_PRECEDENT_LATER) &&
        !array_push(&model->precedents.actions,
                    (past_action){label, m->kind == ABOUT_PRECEDENT, (float)m->values[0]}))
        return FAIL_MEMORY(l->error);
    if (m->kind == ABOUT_SAID)
        l->said = label;
    return m->kind == ABOUT_MEANT ? add_confusion(l, label, m) : GEP_OK;
}

static gep_status resolve_names(loader *l) {
    gep_model *model = l->model;
    const grammar *g = &model->source;
    model->label_of_terminal = NEW(int32_t, g->terminals.count);
    model->durations = NEW(duration, model->labels.count);
    model->anytime = NEW(bool, model->labels.count);
    model->readout.biases = NEW(float, model->readout.any ? BIASES * model->labels.count : 0);
    if (!model->label_of_terminal || !model->durations || !model->anytime || !model->readout.biases)
        return FAIL_MEMORY(l->error);
    if (l->directives.has_evidence &&
        !(model->evidence.labels = NEW(label_evidence, model->labels.count)))
        return FAIL_MEMORY(l->error);
    for (size_t i = 0; i < g->terminals.count; i++)
        if (!model->waits[i].name)
            TRY(find_label(l, g->terminals.at[i], g->terminal_mentions.at[i],
                           &model->label_of_terminal[i]));
    for (size_t i = 0; i < l->directives.mentions.count; i++)
        if (l->directives.mentions.at[i].kind < ABOUT_WAIT)
            TRY(apply_mention(l, &l->directives.mentions.at[i]));
    const char *background = l->options->background;
    if (background && (model->background = names_find(&model->labels, background)) < 0)
        return FAIL(l->error, GEP_ERROR_MODEL,
                    "--background: '%s' is not a label of %s (did you mean '%s'?)", background,
                    l->file, names_nearest(&model->labels, background));
    return precedents_prepare(&model->precedents, model->labels.count, model->background)
               ? GEP_OK
               : FAIL_MEMORY(l->error);
}

static gep_status mark_waits(loader *l) {
    gep_model *model = l->model;
    const names *terminals = &model->source.terminals;
    if (!(model->waits = NEW(wait_step, terminals->count)))
        return FAIL_MEMORY(l->error);
    for (const mention *m = l->directives.mentions.at; m < array_end(&l->directives.mentions);
         m++) {
        if (m->kind != ABOUT_WAIT)
            continue;
        int32_t terminal = names_find(terminals, m->name);
        if (terminal < 0)
            return FAIL_AT(l->error, l->file, m->place,
                           "no rule has the step '%s' (did you mean '%s'?)", m->name,
                           names_nearest(terminals, m->name));
        if (!(model->waits[terminal].name = names_keep(&model->strings, m->name)))
            return FAIL_MEMORY(l->error);
    }
    return GEP_OK;
}

/* A wait that states no time lasts for its %duration. */
static double seconds_of_wait(const loader *l, const mention *wait) {
    double seconds = wait->values[0];
    for (const mention *m = l->directives.mentions.at; m < array_end(&l->directives.mentions); m++)
        if (wait->values[0] == 0 && m->kind == ABOUT_DURATION && strcmp(m->name, wait->name) == 0)
            seconds = m->values[0];
    return seconds;
}

static gep_status resolve_wait(loader *l, size_t terminal) {
    gep_model *model = l->model;
    wait_step *wait = &model->waits[terminal];
    const mention *m = wait_for(l, wait->name);
    if (model->background < 0)
        return FAIL(l->error, GEP_ERROR_MODEL,
                    "%s: '%s' is a wait, which is seen as a pause; pass --background with the "
                    "label for no action",
                    l->file, wait->name);
    if ((wait->seconds = seconds_of_wait(l, m)) == 0)
        return FAIL_AT(l->error, l->file, m->place, "this wait has no length; add its seconds");
    wait->label = names_find(&model->labels, wait->name);
    if (m + 1 < array_end(&l->directives.mentions) && m[1].kind == ABOUT_WAIT_LABEL)
        TRY(find_label(l, m[1].name, m[1].place, &wait->label));
    if (wait->label >= 0)
        model->anytime[wait->label] = true;
    else
        wait->label = model->background;
    model->label_of_terminal[terminal] = model->background;
    model->longest_wait = fmax(model->longest_wait, wait->seconds);
    return GEP_OK;
}

gep_status resolve_labels(loader *l) {
    TRY(mark_waits(l));
    TRY(choose_labels(l));
    TRY(resolve_names(l));
    for (size_t i = 0; i < l->model->source.terminals.count; i++)
        if (l->model->waits[i].name)
            TRY(resolve_wait(l, i));
    return GEP_OK;
}

static gep_status find_goal(loader *l, const mention *m, int32_t *out) {
    const names *goals = &l->model->bound.goals;
    if (m->kind == ABOUT_WITHIN && (!l->model->habits.loose))
        return FAIL_AT(l->error, l->file, m->place,
                       "a goal's habits need %%loose; add that, or remove this line");
    if ((*out = names_find(goals, m->name)) < 0)
        return FAIL_AT(l->error, l->file, m->place, "%s is not a goal (did you mean %s?)", m->name,
                       names_nearest(goals, m->name));
    return GEP_OK;
}

gep_status resolve_words(loader *l) {
    step_words next = {0};
    for (const mention *m = l->directives.mentions.at; m < array_end(&l->directives.mentions);
         m++) {
        if (m->kind == ABOUT_WORDS_GOAL)
            TRY(find_goal(l, m, &next.goal));
        if (m->kind == ABOUT_WORDS_LABEL)
            TRY(find_label(l, m->name, m->place, &next.label));
        if (m->kind == ABOUT_WORDS && (!(next.words = names_keep(&l->model->strings, m->name)) ||
                                       !array_push(&l->model->words, next)))
            return FAIL_MEMORY(l->error);
    }
    return GEP_OK;
}

gep_status resolve_habits(loader *l, succession_list *implied) {
    habits *h = &l->model->habits;
    if (!habits_prepare(h, &l->model->plans, l->model->labels.count, l->model->background))
        return FAIL_MEMORY(l->error);
    int32_t last = -1, goal = -1;
    bool ok = true;
    for (const mention *m = l->directives.mentions.at; m < array_end(&l->directives.mentions);
         m++) {
        int32_t label = -1;
        if (m->kind == ABOUT_WITHIN)
            TRY(find_goal(l, m, &goal));
        else if (m->kind > ABOUT_FIRST)
            TRY(find_label(l, m->name, m->place, &label));
        if (m->kind == ABOUT_FIRST || m->kind == ABOUT_AFTER) {
            last = label;
            goal = -1;
        } else if (m->kind == ABOUT_NEXT && goal >= 0) {
            habits_set_within(h, goal, label, m->values[0]);
        } else if (m->kind == ABOUT_NEXT) {
            ok = ok && habits_add_after(h, last, label, m->values[0]);
        } else if (m->kind == ABOUT_LAST) {
            ok = ok && habits_add_after(h, label, (int32_t)h->labels, m->values[0]);
        } else if (m->kind == ABOUT_ACTION) {
            h->actions[label] = (action_habit){m->values[0], m->values[1], m->values[2]};
        }
    }
    return ok && focus_add_factors(l->model, implied) && habits_index(h) ? GEP_OK
                                                                         : FAIL_MEMORY(l->error);
}
