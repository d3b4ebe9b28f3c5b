#include "tests/support/recipes.h"

#include "base/quote.h"
#include "formats/cells.h"
#include "model/model.h"
#include "tests/support/performance.h"

#include <math.h>

#define COOK DATA_DIR "/captaincook"

enum { RECORDING, START = 2, TEXT = 4, ANY_ERROR, ORDER_ERROR = 10, MISSING_STEP = 18 };
enum { STEP_FRAMES = 6, IDENTIFIED_BY = 3 };

static void cookings_free(void *all) {
    array_free((cookings *)all);
    free(all);
}

static void add_step(cooking *c, cooking_step step, bool by_time) {
    ck_assert(c->count < MAX_COOKING_STEPS);
    size_t index = isnan(step.start) ? c->count : c->done++;
    while (by_time && index && c->steps[index - 1].start > step.start)
        index--;
    memmove(c->steps + index + 1, c->steps + index, (c->count++ - index) * sizeof step);
    c->steps[index] = step;
}

cookings *cookings_load(bool by_time) {
    cookings *all = later(cookings_free, NEW(cookings, 1));
    cells row = {0};
    for (const char *line = line_after(load(COOK "/error_annotations.csv")); *line;
         line = line_after(line)) {
        ck_assert(cells_split(&row, line, ',') && row.count > MISSING_STEP);
        if (!all->count || strcmp(array_last(all).name, row.at[RECORDING]) != 0)
            ck_assert(array_push(
                all, (cooking){.name = format("%s", row.at[RECORDING]), .flawless = true}));
        cooking_step step = {.label = format("%s", row.at[TEXT]),
                             .misordered = *row.at[ORDER_ERROR] == '1',
                             .missing = *row.at[MISSING_STEP] == '1'};
        if (!cell_number(row.at[START], &step.start) || step.start < 0)
            step.start = NAN;
        array_last(all).flawless &= *row.at[ANY_ERROR] == 'F';
        add_step(&array_last(all), step, by_time);
    }
    cells_free(&row);
    return all;
}

const gep_model *recipes_imported(void) {
    return model_of(
        output_of(GEP " learn --fps 1 --background idle --task-graph " COOK "/task_graphs"), NULL);
}

const gep_model *recipes_learned(const cookings *all, const bool *chosen) {
    text corpus = {0};
    for (size_t r = 0; r < all->count; r++) {
        text_put(&corpus, chosen[r] ? "idle" : "");
        for (size_t i = 0; chosen[r] && i < all->at[r].done; i++) {
            text_put(&corpus, " ");
            quote_word(&corpus, all->at[r].steps[i].label);
        }
        text_put(&corpus, chosen[r] ? "\n" : "");
    }
    save("recipes.txt", text_string(&corpus));
    text_free(&corpus);
    return model_of(output_of(GEP " learn --fps 1 --background idle --truth recipes.txt"), NULL);
}

int32_t recipe_of(const gep_model *model, const cooking *c) {
    int32_t best = 0;
    for (int32_t goal = 0, most = 0; (size_t)goal < model->plans.count; goal++) {
        int32_t shared = 0;
        for (size_t i = 0; i < c->count; i++) {
            int32_t label = gep_model_find_label(model, c->steps[i].label);
            shared += label >= 0 && plan_step_of(&model->plans.at[goal], label) >= 0;
        }
        best = shared > most ? goal : best;
        most = MAX(most, shared);
    }
    return best;
}

static void note(detection_tally *t, bool claimed, bool actual) {
    t->hits += claimed && actual;
    t->claims += claimed;
    t->truths += actual;
}

/* Whether a mistake of order begins at the step in this place. */
static bool is_misordered(const gep_mistake *mistakes, size_t count, size_t index) {
    for (const gep_mistake *m = mistakes; m < mistakes + count; m++)
        if (m->kind == GEP_MISTAKE_ORDER && !m->withdrawn &&
            (size_t)(m->frame + STEP_FRAMES / 2) / STEP_FRAMES == index + 1)
            return true;
    return false;
}

static void score_missing(const performance *p, const cooking *c, detection_tally *t) {
    names claimed = {0}, actual = {0};
    for (const gep_mistake *m = p->final; m < p->final + p->final_count; m++)
        if (m->kind == GEP_MISTAKE_MISSING)
            names_add(&claimed, gep_model_label(p->model, m->label));
    for (size_t i = 0; i < c->count; i++)
        if (c->steps[i].missing)
            names_add(&actual, c->steps[i].label);
    t->claims += (double)claimed.count;
    t->truths += (double)actual.count;
    for (size_t i = 0; i < claimed.count; i++)
        t->hits += names_find(&actual, claimed.at[i]) >= 0;
    names_free(&claimed);
    names_free(&actual);
}

/* A step that the model has no label for is seen as background. */
void cooking_score(const gep_model *model, gep_decoder *decoder, const cooking *c,
                   cooking_tally *t) {
    performance *p = NEW(performance, 1);
    gep_stream *stream = NULL;
    MUST(gep_stream_new(decoder, 0, &stream, &error));
    performance_begin(p, model, stream);
    int32_t background = gep_model_background(model);
    perform_label(p, background, STEP_FRAMES);
    for (size_t i = 0; i < c->done; i++) {
        int32_t label = gep_model_find_label(model, c->steps[i].label);
        perform_label(p, label < 0 ? background : label, STEP_FRAMES);
        note(&t->timely, is_misordered(p->news, p->news_count, i), c->steps[i].misordered);
        t->identified +=
            i + 1 == IDENTIFIED_BY && gep_stream_checklist(stream)->goal == recipe_of(model, c);
    }
    perform_close(p);
    for (size_t i = 0; i < c->done; i++)
        note(&t->order, is_misordered(p->final, p->final_count, i), c->steps[i].misordered);
    score_missing(p, c, &t->missing);
    t->recordings++;
    t->split += p->activities > 1;
    gep_stream_free(stream);
    free(p);
}

static void list_edges(const gep_model *model, int32_t goal, names *edges) {
    const plan *p = &model->plans.at[goal];
    step_set awaited = {0};
    for (int32_t later = 0; (size_t)later < p->count; later++) {
        const char *to = gep_model_label(model, p->at[later].label);
        step_set direct = p->at[later].closes;
        awaited = steps_or(awaited, direct);
        FOR_EACH_STEP (between, p->at[later].closes)
            direct = steps_without(direct, p->at[between].closes);
        FOR_EACH_STEP (earlier, direct)
            names_add(edges, format("%s > %s", gep_model_label(model, p->at[earlier].label), to));
        if (!steps_count(direct))
            names_add(edges, format("START > %s", to));
    }
    for (int32_t step = 0; (size_t)step < p->count; step++)
        if (!steps_have(&awaited, step))
            names_add(edges, format("%s > END", gep_model_label(model, p->at[step].label)));
}

double recipes_edge_f1(const cookings *all, bool only_flawless) {
    const gep_model *truth = recipes_imported();
    bool *chosen = later(free, NEW(bool, all->count));
    double sum = 0;
    for (int32_t goal = 0; (size_t)goal < truth->plans.count; goal++) {
        for (size_t r = 0; r < all->count; r++)
            chosen[r] =
                recipe_of(truth, &all->at[r]) == goal && (all->at[r].flawless || !only_flawless);
        const gep_model *learned = recipes_learned(all, chosen);
        names real = {0}, found = {0};
        list_edges(truth, goal, &real);
        for (int32_t g = 0; (size_t)g < learned->plans.count; g++)
            list_edges(learned, g, &found);
        detection_tally t = {.claims = (double)found.count, .truths = (double)real.count};
        for (size_t i = 0; i < found.count; i++)
            t.hits += names_find(&real, found.at[i]) >= 0;
        sum += f1_of(t);
        names_free(&real);
        names_free(&found);
    }
    return sum / (double)truth->plans.count;
}
