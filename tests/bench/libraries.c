/* The six groups of plan libraries of Maraist (2017), section 4. The paper gives no pool sizes.
 * Every level has 100 symbols, as its goals do, except that goals draw on 1,000 plans: two goals
 * with the same plan cannot be told apart at all. */
#include "model/limits.h"
#include "tests/bench/bench.h"

enum {
    POOL = 100,
    PLANS = 1000,
    LIBRARIES = 10,
    RUNS = 10,
    PLAN_LENGTH = 9,
    GROUPS = 6,
    UNORDERED = 5
};

static const char *const group_names[GROUPS] = {"total", "head", "tail", "50%", "25%", "unordered"};

static void write_and_rule(text *out, const char *left, int index, const char *part, int group,
                           uint64_t *seed) {
    size_t parts[3];
    do {
        for (int i = 0; i < 3; i++)
            parts[i] = random_below(seed, POOL);
    } while (parts[0] == parts[1] || parts[0] == parts[2] || parts[1] == parts[2]);
    text_format(out, "%s%d -> { %s%zu %s%zu %s%zu", left, index, part, parts[0], part, parts[1],
                part, parts[2]);
    const char *joint = " :";
    for (int pair = 0; pair < 3; pair++) {
        int first = pair / 2, second = pair ? 2 : 1;
        bool ordered[GROUPS] = {
            true, first == 0, second == 2, random_unit(seed) < 0.5, random_unit(seed) < 0.25,
            false};
        if (ordered[group]) {
            text_format(out, "%s %s%zu < %s%zu", joint, part, parts[first], part, parts[second]);
            joint = ",";
        }
    }
    text_put(out, " }\n");
}

static const char *library(int group, uint64_t *seed) {
    text out = {0};
    for (int i = 0; i < POOL; i++) {
        text_format(&out, "S -> Goal%d\nAct%d -> 'a%d'\n", i, i, i);
        text_format(&out, "Goal%d -> Plan%zu | Plan%zu\n", i, random_below(seed, PLANS),
                    random_below(seed, PLANS));
        text_format(&out, "Task%d -> Way%zu | Way%zu\n", i, random_below(seed, POOL),
                    random_below(seed, POOL));

        write_and_rule(&out, "Way", i, "Act", group, seed);
    }
    for (int i = 0; i < PLANS; i++)
        write_and_rule(&out, "Plan", i, "Task", group, seed);
    return later(free, out.at);
}

typedef struct {
    double_array milliseconds;
    int pruned, lost, goals, first, tied;
} results;

/* A goal ranks first if, at its last action, no goal that is not being pursued is likelier. */
static void rank(const grammar_state *s, const int32_t *goals, const int *done, int count,
                 int finishing, results *r) {
    double own = 0, rival = 0;
    size_t goal_count = 0;
    const goal_share *shares = state_goals(s, &goal_count);
    for (size_t i = 0; i < goal_count; i++) {
        bool pursued = false;
        for (int g = 0; g < count; g++)
            pursued |= goals[g] == shares[i].goal && done[g] > 0 &&
                       (done[g] < PLAN_LENGTH || g == finishing);
        own = shares[i].goal == goals[finishing] ? shares[i].pursued : own;
        rival = pursued ? rival : fmax(rival, shares[i].pursued);
    }
    r->first += own > rival * (1 + 1e-6);
    r->tied += own > 0 && fabs(own - rival) <= 1e-6 * rival;
}

/* Like a stream, it tries again in the next frame where the budget was too little. */
static grammar_state *take_action(engine *e, grammar_state *s, int32_t action, size_t budget) {
    grammar_state *after = NULL;
    do {
        engine_allow(e, budget);
        after = state_advance(e, s, action);
    } while (!after && engine_over_budget(e));
    ck_assert(!engine_failed(e));
    return after;
}

/* A run reads the library, and then takes the interleaved actions one by one, with the state sets
 * and limits that a stream has by default. */
static void run(const char *source, int count, uint64_t *seed, results *r) {
    int32_t goals[3], plans[3][PLAN_LENGTH];
    int done[3] = {0};
    for (int g = 0; g < count; g++) {
        size_t length = 0;
        goals[g] = (int32_t)random_below(seed, POOL);
        MUST(gep_model_sample(model_of(format("%%start Goal%d\n%s", goals[g], source), NULL), seed,
                              plans[g], PLAN_LENGTH, &length, &error));
    }
    double began = seconds_now();
    const gep_model *model = model_of(format("%%concurrent 3\n%s", source), NULL);
    engine *e = NULL;
    MUST(engine_open(&model->written, settings_limits(&model->settings, false), &e, &error));
    grammar_state *s = engine_start(e);
    for (int left = count * PLAN_LENGTH; s && left > 0; left--) {
        int g = 0;
        do {
            g = (int)random_below(seed, (size_t)count);
        } while (done[g] == PLAN_LENGTH);
        s = take_action(e, s, plans[g][done[g]++], frame_budget(model, &model->settings));
        if (s && done[g] == PLAN_LENGTH)
            rank(s, goals, done, count, g, r);
    }
    r->goals += count;
    r->lost += !s;
    r->pruned += !s || state_pruned(s);
    engine_free(e);
    ck_assert(array_push(&r->milliseconds, (seconds_now() - began) * 1e3));
}

void bench_libraries(void) {
    puts("| order | mean ms | slowest ms | runs pruned | runs lost | true goals first | tied for "
         "first |\n|---|---|---|---|---|---|---|");
    for (int group = 0; group < GROUPS; group++) {
        uint64_t seed = (uint64_t)group;
        results r = {0};
        for (int i = 0; i < LIBRARIES; i++) {
            const char *source = library(group, &seed);
            for (int j = 0; j < RUNS; j++)
                run(source, group == UNORDERED ? 1 : 3, &seed, &r);
        }
        spread s = spread_of(&r.milliseconds);
        printf("| %s | %.0f | %.0f | %d | %d | %.0f%% | %.0f%% |\n", group_names[group], s.mean,
               s.most, r.pruned, r.lost, 100.0 * r.first / r.goals, 100.0 * r.tied / r.goals);
    }
}
