/* The factors of model/habits.h are a log-linear model of each choice of a next action. They are
 * fitted to the greatest likelihood, with a Gaussian prior on their logarithms. */
#include "learn/habits.h"

#include "base/fail.h"
#include "base/quote.h"
#include "learn/descent.h"
#include "model/walk.h"

#include <math.h>

/* The prior's precision, and that for an action's own three weights, which the general ones mostly
 * cover. They were best in cross-validation within 50 Salads training lists. */
static const double penalty = 0.15, action_penalty = 0.6;

/* A parse repeats the classifier's errors from video to video, so its actions count for this part
 * of known ones. */
static const double parsed_share = 0.05;

enum { ROUNDS = 200 };
static const double rate = 0.15;

/* More choices times labels than this add little, so videos are then taken at even intervals. */
enum { MAX_CELLS = 4000000 };

/* A factor whose logarithm is nearer to 0 is not written. */
static const double least_weight = 0.1;

/* The least factor on a way of leaving the plan. */
static const double least_slip_factor = 0.01;

enum { LINE_WIDTH = 90 };

/* What is true of one outcome of one choice: a bit for each general habit, and these. */
enum { DONE_ONCE = GENERAL_HABITS, DONE_MORE, TRAITS };
enum { PLAIN_TRAITS = 1U << HABIT_FOREIGN };

typedef struct {
    float base; /* the grammar's probability or 1, times any implied factor; 0 if it cannot be
                   chosen */
    uint16_t traits;
} cell;

typedef struct {
    int32_t last, goal, chosen;
    size_t first, end; /* in `listed` */
} choice;

/* The weights lie in one array: the traits, then three for each outcome, and so on. */
typedef struct {
    const gep_model *model;
    bool parsed;
    size_t outcomes; /* the labels and the end */
    ARRAY(choice) choices;
    ARRAY(cell) cells; /* by choice and outcome */
    /* By choice, the outcomes that are not plain. A plain one is foreign to the goal and has no
     * other trait or factor, so all of them are summed at once. With many goals, they are most. */
    int_array listed;
    double usual_total; /* of the labels' own factors */
    double
        plain_share; /* the sum over choices of a plain outcome's chance, but for its own factor */
    graph pairs;     /* from the last action + 1 to what was seen to follow it */
    size_t first_pair, first_within, count;
    descent descent;
    double *weights, *gradient; /* the descent's */
    double *factors;
    double *scores; /* by outcome */
} fitter;

static size_t action_weight(size_t outcome, unsigned traits) {
    return TRAITS + 3 * outcome + (traits >> DONE_ONCE & 1) + 2 * (size_t)(traits >> DONE_MORE & 1);
}

/* The factor that the rules imply, on top of which the others are fitted. */
static double implied_factor(const walk *w, int32_t label) {
    double factor = graph_weight(&w->habits->after, w->last + 1, label);
    return factor > 0 ? factor : 1;
}

static cell describe(const walk *w, int32_t goal, int32_t label) {
    const habits *h = w->habits;
    const plan *p = &w->model->plans.at[goal];
    if ((size_t)label == h->labels) {
        unsigned unfinished = h->loose && habits_unfinished(h, p, w->lm_state) > 0;
        return (cell){.base = (float)(implied_factor(w, label) *
                                      (h->loose ? w->last >= 0 : state_end(w->state))),
                      .traits = (uint16_t)(1U << HABIT_END | unfinished << HABIT_UNFINISHED)};
    }
    unsigned traits = (unsigned)(label == w->last) << HABIT_SAME;
    if (w->lm_state[label] > 0)
        traits |= 1U << (w->lm_state[h->labels + (size_t)label] > 0 ? DONE_MORE : DONE_ONCE);
    if (h->loose && plan_step_of(p, label) < 0) {
        traits |= 1U << HABIT_FOREIGN;
    } else if (h->loose) {
        violation b = habits_violation(h, p, w->lm_state, plan_step_of(p, label));
        traits |= (unsigned)(b.early > 0) << HABIT_EARLY | (unsigned)(b.late > 0) << HABIT_LATE |
                  (unsigned)(b.extra > 0) << HABIT_EXTRA;
    }
    double base = implied_factor(w, label) * (h->loose ? 1 : state_next_probs(w->state)[label]);
    return (cell){.base = label == h->background ? 0 : (float)base, .traits = (uint16_t)traits};
}

/* A choice that the grammar rules out says nothing of habits. */
static gep_status add_video(fitter *f, walk *w, const int_array *actions, int32_t goal,
                            gep_error *error) {
    walk_restart(w);
    for (size_t i = 0; i <= actions->count; i++) {
        int32_t chosen = i < actions->count ? actions->at[i] : (int32_t)f->outcomes - 1;
        if (describe(w, goal, chosen).base > 0) {
            if (!array_reserve(&f->cells, f->cells.count + f->outcomes) ||
                !array_push(&f->choices,
                            (choice){.last = w->last, .goal = goal, .chosen = chosen}) ||
                !array_push(&f->pairs, (edge){.from = w->last + 1, .to = chosen, .weight = 1}))
                return FAIL_MEMORY(error);
            for (int32_t k = 0; (size_t)k < f->outcomes; k++)
                f->cells.at[f->cells.count++] = describe(w, goal, k);
        }
        if (i < actions->count)
            TRY(walk_take(w, chosen, error));
    }
    return GEP_OK;
}

static gep_status add_videos(fitter *f, const dataset *d, const int_array *goals,
                             gep_error *error) {
    bool only_repeats = !dataset_performances(d);
    size_t cells = 0, taken = 0;
    for (const example *e = d->at; e < array_end(d); e++)
        cells += e->repeat && !only_repeats ? 0 : (e->actions.count + 1) * f->outcomes;
    walk w;
    gep_status status = walk_open(&w, f->model, error);
    for (size_t v = 0; !status && v < d->count; v++)
        if ((!d->at[v].repeat || only_repeats) && taken++ % (cells / MAX_CELLS + 1) == 0)
            status = add_video(f, &w, &d->at[v].actions, w.habits->loose ? goals->at[v] : 0, error);
    walk_free(&w);
    return status;
}

/* Goals have weights of their own only if there are several, and only for their own steps. */
static bool has_within(const fitter *f, unsigned traits) {
    return f->model->habits.goals > 1 && !(traits & (1U << HABIT_FOREIGN | 1U << HABIT_END));
}

/* Adds the gradient of one choice's surprise: each weight's expected count less its real one. */
static void add_gradient(fitter *f, const choice *c, const cell *cells, const double *of_traits,
                         double *by_traits) {
    size_t within = f->first_within + (size_t)c->goal * f->outcomes;
    size_t first = f->pairs.first[c->last + 1], end = f->pairs.first[c->last + 2];
    const int32_t *listed = f->listed.at + c->first, *listed_end = f->listed.at + c->end;
    double *scores = f->scores, plain_usual = f->usual_total;
    for (const int32_t *k = listed; k < listed_end; k++) {
        cell one = cells[*k];
        size_t usual = action_weight((size_t)*k, 0), again = action_weight((size_t)*k, one.traits);
        scores[*k] = one.base * of_traits[one.traits] * f->factors[usual] *
                     (again == usual ? 1 : f->factors[again]) * f->factors[within + (size_t)*k];
        plain_usual -= f->factors[usual];
    }
    for (size_t i = first; i < end; i++)
        scores[f->pairs.at[i].to] *= f->factors[f->first_pair + i];
    double plain = c->end - c->first < f->outcomes ? of_traits[PLAIN_TRAITS] : 0;
    double total = plain * plain_usual;
    for (const int32_t *k = listed; k < listed_end; k++)
        total += scores[*k];
    f->plain_share += plain / total;
    by_traits[PLAIN_TRAITS] += plain * plain_usual / total;
    for (const int32_t *k = listed; k < listed_end; k++) {
        unsigned traits = cells[*k].traits;
        double excess = scores[*k] = scores[*k] / total - (*k == c->chosen);
        size_t usual = action_weight((size_t)*k, 0), again = action_weight((size_t)*k, traits);
        by_traits[traits] += excess;
        /* find_gradient() adds the plain share to every label, so it is taken off here. */
        if ((size_t)*k + 1 < f->outcomes)
            f->gradient[usual] += excess - plain / total * f->factors[usual];
        f->gradient[again] += again == usual ? 0 : excess;
        f->gradient[within + (size_t)*k] += has_within(f, traits) ? excess : 0;
    }
    for (size_t i = first; i < end; i++)
        f->gradient[f->first_pair + i] += scores[f->pairs.at[i].to];
}

/* The general habits are drawn toward their defaults, which is all that says what a mistake costs
 * where no video has one. */
static double prior_mean(const fitter *f, size_t i) {
    return i < GENERAL_HABITS ? log(f->model->habits.general[i]) : 0;
}

static void find_gradient(fitter *f) {
    double of_traits[1 << TRAITS] = {1}, by_traits[1 << TRAITS] = {0};
    for (size_t i = 0; i < f->count; i++) {
        f->factors[i] = exp(f->weights[i]);
        bool of_action = i >= TRAITS && i < f->first_pair;
        f->gradient[i] = (of_action ? action_penalty : penalty) / (f->parsed ? parsed_share : 1) *
                         (f->weights[i] - prior_mean(f, i));
    }
    for (unsigned traits = 1; traits < COUNT_OF(of_traits); traits++)
        of_traits[traits] = of_traits[traits & (traits - 1)] * f->factors[__builtin_ctz(traits)];
    f->usual_total = f->plain_share = 0;
    for (size_t k = 0; k < f->outcomes; k++)
        f->usual_total += f->factors[action_weight(k, 0)];
    for (size_t c = 0; c < f->choices.count; c++)
        add_gradient(f, &f->choices.at[c], f->cells.at + c * f->outcomes, of_traits, by_traits);
    for (size_t k = 0; k + 1 < f->outcomes; k++)
        f->gradient[action_weight(k, 0)] += f->plain_share * f->factors[action_weight(k, 0)];
    for (unsigned traits = 1; traits < COUNT_OF(by_traits); traits++)
        for (int t = 0; t < TRAITS; t++)
            f->gradient[t] += traits >> t & 1 ? by_traits[traits] : 0;
}

/* To two digits, which is all that the data can tell. */
static double factor_of(double weight) {
    double factor = fmin(fmax(exp(weight), LEAST_FACTOR), 1 / LEAST_FACTOR);
    double last_digit = pow(10, floor(log10(factor)) - 1);
    return round(factor / last_digit) * last_digit;
}

/* A line of labels with their factors, which goes on in a like line when it is full. */
typedef struct {
    const char *kind, *context; /* the context may be NULL */
    size_t start;               /* of the line; 0 before the first */
    text *out;
} factor_list;

static void list_factor(factor_list *list, const char *label, double weight) {
    text *out = list->out;
    if (fabs(weight) < least_weight)
        return;
    if (!list->start || out->count - list->start + strlen(label) > LINE_WIDTH) {
        list->start = out->count + 1;
        text_format(out, "\n%%habit %s%s", list->kind, list->context ? " " : "");
        if (list->context)
            quote_word(out, list->context);
    }
    text_put(out, "  ");
    quote_word(out, label);
    text_format(out, " %g", factor_of(weight));
}

static void write_pairs(const fitter *f, text *out) {
    const char **labels = f->model->labels.at;
    factor_list endings = {.kind = "last", .out = out};
    for (size_t from = 0; from < f->outcomes; from++) {
        factor_list list = {.kind = from ? "after" : "first",
                            .context = from ? labels[from - 1] : NULL,
                            .out = out};
        for (size_t i = f->pairs.first[from]; i < f->pairs.first[from + 1]; i++)
            if ((size_t)f->pairs.at[i].to + 1 < f->outcomes)
                list_factor(&list, labels[f->pairs.at[i].to], f->weights[f->first_pair + i]);
    }
    for (size_t i = 0; i < f->pairs.count; i++)
        if ((size_t)f->pairs.at[i].to + 1 == f->outcomes && f->pairs.at[i].from)
            list_factor(&endings, labels[f->pairs.at[i].from - 1], f->weights[f->first_pair + i]);
}

static void write_weights(const fitter *f, text *out) {
    const gep_model *model = f->model;
    const habits *h = &model->habits;
    text_put(out,
             "\n# Habits: factors on the chance of what comes next. They say nothing of mistakes.");
    for (general_habit i = 0; i < (h->loose ? GENERAL_HABITS : HABIT_EARLY); i++)
        text_format(out, "\n%%habit %s %g", general_habit_name(i), factor_of(f->weights[i]));
    for (size_t k = 0; k < h->labels; k++) {
        const double *w = f->weights + action_weight(k, 0);
        if ((int32_t)k == h->background)
            continue;
        text_put(out, "\n%habit action ");
        quote_word(out, model->labels.at[k]);
        text_format(out, " %g %g %g", factor_of(w[0]), factor_of(w[1] + f->weights[DONE_ONCE]),
                    factor_of(w[2] + f->weights[DONE_MORE]));
    }
    write_pairs(f, out);
    for (size_t g = 0; g < h->goals; g++) {
        factor_list list = {.kind = "goal", .context = model->bound.goals.at[g], .out = out};
        for (size_t k = 0; k < h->labels; k++)
            list_factor(&list, model->labels.at[k],
                        f->weights[f->first_within + g * f->outcomes + k]);
    }
    text_put(out, "\n");
}

static bool list_outcomes(fitter *f) {
    for (size_t i = 0; i < f->choices.count; i++) {
        choice *c = &f->choices.at[i];
        const cell *cells = f->cells.at + i * f->outcomes;
        c->first = f->listed.count;
        for (int32_t k = 0; (size_t)k < f->outcomes; k++) {
            bool plain = cells[k].traits == PLAIN_TRAITS && cells[k].base == 1 &&
                         graph_weight(&f->pairs, c->last + 1, k) == 0;
            if (!plain && !array_push(&f->listed, k))
                return false;
        }
        c->end = f->listed.count;
    }
    return true;
}

/* Training videos hold few mistakes, and would make them all but impossible. In parses, most
 * departures from the plan are the classifier's, and say nothing of people. */
static void allow_slips(fitter *f) {
    static const general_habit slips[] = {HABIT_EARLY, HABIT_LATE, HABIT_EXTRA, HABIT_UNFINISHED};
    for (size_t i = 0; i < COUNT_OF(slips); i++)
        f->weights[slips[i]] = f->parsed ? prior_mean(f, slips[i])
                                         : fmax(f->weights[slips[i]], log(least_slip_factor));
}

static bool fit(fitter *f) {
    if (!graph_index(&f->pairs, f->outcomes) || !list_outcomes(f))
        return false;
    f->first_pair = action_weight(f->outcomes, 0);
    f->first_within = f->first_pair + f->pairs.count;
    f->count = f->first_within + MAX(f->model->habits.goals, (size_t)1) * f->outcomes;
    if (!descent_begin(&f->descent, f->count, rate, ROUNDS))
        return false;
    f->weights = f->descent.weights;
    f->gradient = f->descent.gradient;
    if (!(f->factors = NEW(double, f->count + f->outcomes)))
        return false;
    f->scores = f->factors + f->count;
    for (size_t i = 0; i < GENERAL_HABITS; i++)
        f->weights[i] = prior_mean(f, i);
    do {
        allow_slips(f);
        find_gradient(f);
    } while (descent_step(&f->descent));
    allow_slips(f);
    return true;
}

gep_status write_habits(const gep_model *model, const dataset *d, const int_array *goals,
                        bool parsed, text *out, gep_error *error) {
    fitter f = {.model = model, .parsed = parsed, .outcomes = model->labels.count + 1};
    gep_status status = add_videos(&f, d, goals, error);
    if (!status && !fit(&f))
        status = FAIL_MEMORY(error);
    if (!status)
        write_weights(&f, out);
    array_free(&f.choices);
    array_free(&f.cells);
    array_free(&f.listed);
    graph_free(&f.pairs);
    free(f.weights);
    free(f.factors);
    return status;
}
