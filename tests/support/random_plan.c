/* Each function that draws a part also writes a rule for it, whose left side is N and its id. */
#include "tests/support/random_plan.h"

#include "tests/support/test.h"

enum { DEPTH = 3 };

typedef struct {
    random_plan *plan;
    unsigned features;
    uint64_t *seed;
    int steps; /* as written */
    bool full; /* the tree did not fit, and the plan must be drawn again */
} drawing;

#define WRITE(d, ...) text_format(&(d)->plan->source, __VA_ARGS__)

static int below(drawing *d, int bound) {
    return (int)random_below(d->seed, (size_t)bound);
}

static double draw_chance(drawing *d) {
    return 0.05 + 0.9 * random_unit(d->seed);
}

static int draw_label(drawing *d) {
    return d->features & CROWDED ? 0 : below(d, PLAN_LABELS - 1);
}

static part *new_part(drawing *d, part_kind kind) {
    random_plan *plan = d->plan;
    d->full |= plan->count == MOST_PARTS;
    int id = d->full ? MOST_PARTS - 1 : plan->count++;
    plan->parts[id] = (part){.kind = kind, .id = id, .goal = -1};
    return &plan->parts[id];
}

static part *adopt(drawing *d, part *parent, part *child) {
    if (!d->full) {
        child->parent = parent;
        parent->above_goals |= child->above_goals || child->goal >= 0;
        parent->children[parent->count++] = child;
    }
    return parent;
}

static part *follow_with(drawing *d, part *sequence, part *child) {
    child->after = (1U << sequence->count) - 1;
    return adopt(d, sequence, child);
}

static part *copy_of(drawing *d, const part *original) {
    part *copy = new_part(d, original->kind);
    int id = copy->id;
    *copy = *original;
    copy->id = id;
    copy->count = 0;
    for (int i = 0; !d->full && i < original->count; i++)
        adopt(d, copy, copy_of(d, original->children[i]));
    return copy;
}

/* No alternative is a bare step, so that it stays chosen if its step is taken back. */
static part *option_of(drawing *d, part *body, double chance) {
    if (body->kind == PART_STEP)
        body = adopt(d, new_part(d, PART_GROUP), body);
    part *nothing = new_part(d, PART_GROUP);
    body->chance = chance;
    nothing->chance = 1 - chance;
    return adopt(d, adopt(d, new_part(d, PART_CHOICE), body), nothing);
}

static part *step_of(drawing *d, int label) {
    part *step = new_part(d, PART_STEP);
    step->label = label;
    d->steps++;
    return step;
}

/* 'a', 'a'+ or 'a'*. */
static part *draw_action(drawing *d) {
    part *step = step_of(d, draw_label(d));
    char sign = "    +*"[below(d, 6)];
    step->again = sign == ' ' ? 0 : draw_chance(d);
    part *whole =
        sign == '*' ? option_of(d, step, step->again) : adopt(d, new_part(d, PART_GROUP), step);
    WRITE(d, "N%d -> '%c'", whole->id, 'a' + step->label);
    if (sign != ' ')
        WRITE(d, "%c%.17g", sign, step->again);
    WRITE(d, "\n");
    return whole;
}

/* 'a' 'a', or 'a' 'a' 'a'?. */
static part *draw_count(drawing *d) {
    int label = draw_label(d);
    part *whole = new_part(d, PART_GROUP);
    follow_with(d, whole, step_of(d, label));
    follow_with(d, whole, step_of(d, label));
    WRITE(d, "N%d -> '%c' '%c'", whole->id, 'a' + label, 'a' + label);
    if (below(d, 2)) {
        double chance = draw_chance(d);
        follow_with(d, whole, option_of(d, step_of(d, label), chance));
        WRITE(d, " '%c'?%.17g", 'a' + label, chance);
    }
    WRITE(d, "\n");
    return whole;
}

static part *draw_part(drawing *d, int depth);

static part *draw_children(drawing *d, part_kind kind, int depth) {
    part *whole = new_part(d, kind);
    for (int count = 2 + below(d, 2); count > 0; count--)
        adopt(d, whole, draw_part(d, depth - 1));
    return whole;
}

static part *draw_sequence(drawing *d, int depth) {
    part *whole = draw_children(d, PART_GROUP, depth);
    WRITE(d, "N%d ->", whole->id);
    for (int i = 0; i < whole->count; i++) {
        whole->children[i]->after = (1U << i) - 1;
        WRITE(d, " N%d", whole->children[i]->id);
    }
    WRITE(d, "\n");
    return whole;
}

static part *draw_braces(drawing *d, int depth) {
    part *whole = draw_children(d, PART_GROUP, depth);
    WRITE(d, "N%d -> {", whole->id);
    for (int i = 0; i < whole->count; i++)
        WRITE(d, " N%d", whole->children[i]->id);
    char separator = ':';
    for (int second = 1; second < whole->count; second++)
        for (int first = 0; first < second; first++) {
            if (below(d, 3))
                continue;
            whole->children[second]->after |= 1U << first | whole->children[first]->after;
            WRITE(d, " %c N%d < N%d", separator, whole->children[first]->id,
                  whole->children[second]->id);
            separator = ',';
        }
    WRITE(d, " }\n");
    return whole;
}

/* Gives a choice its weights, and writes its alternatives. */
static void weigh_alternatives(drawing *d, part *choice) {
    double total = 0;
    for (int i = 0; i < choice->count; i++) {
        part *one = choice->children[i];
        one->chance = draw_chance(d);
        total += one->chance;
        WRITE(d, "%s N%d [%.17g]", i ? " |" : "", one->id, one->chance);
    }
    for (int i = 0; i < choice->count; i++)
        choice->children[i]->chance /= total;
}

static part *draw_choice(drawing *d, int depth) {
    part *whole = draw_children(d, PART_CHOICE, depth);
    WRITE(d, "N%d ->", whole->id);
    weigh_alternatives(d, whole);
    WRITE(d, "\n");
    return whole;
}

static part *draw_option(drawing *d, int depth) {
    part *body = draw_part(d, depth - 1);
    double chance = draw_chance(d);
    part *whole = option_of(d, body, chance);
    WRITE(d, "N%d -> N%d?%.17g\n", whole->id, body->id, chance);
    return whole;
}

/* `body`, and then by choice the same again, for so many rounds in all. */
static part *rounds_of(drawing *d, part *body, double again, int rounds) {
    part *more =
        rounds > 1 ? rounds_of(d, copy_of(d, body), again, rounds - 1) : new_part(d, PART_GROUP);
    part *further = option_of(d, more, again);
    further->further_round = true;
    /* The round that no performance reaches must not pass for a way to do nothing. */
    if (rounds == 1)
        adopt(d, more, copy_of(d, body));
    return follow_with(d, follow_with(d, new_part(d, PART_GROUP), body), further);
}

/* X+, X*, or a rule that recurs on the right or on the left. */
static part *draw_loop(drawing *d, int depth) {
    part *body = draw_part(d, depth - 1);
    double written = draw_chance(d);
    char form = "++*RL"[below(d, 5)];
    /* The left-corner transform gives going on the rule's weight, and stopping a weight of 1. */
    double again = form == 'L' ? written / (written + 1) : written;
    part *whole = rounds_of(d, body, again, MOST_OBSERVED);
    if (form != '+')
        whole = option_of(d, whole, again);
    int x = body->id, loop = whole->id;
    if (form == 'R')
        WRITE(d, "N%d -> N%d N%d [%.17g] | [%.17g]\n", loop, x, loop, written, 1 - written);
    else if (form == 'L')
        WRITE(d, "N%d -> N%d N%d [%.17g] | [%.17g]\n", loop, loop, x, written, 1 - written);
    else
        WRITE(d, "N%d -> N%d%c%.17g\n", loop, x, form, written);
    return whole;
}

static part *draw_part(drawing *d, int depth) {
    if (depth == 0 || (depth < DEPTH && below(d, 2)))
        return draw_action(d);
    switch (below(d, 10)) {
    case 0:
        return draw_count(d);
    case 1:
        return draw_option(d, depth);
    case 2:
    case 3:
        return draw_choice(d, depth);
    case 4:
    case 5:
        return (d->features & WITH_BRACES ? draw_braces : draw_sequence)(d, depth);
    case 6:
    case 7:
        return (d->features & WITH_ROUNDS ? draw_loop : draw_sequence)(d, depth);
    default:
        return draw_sequence(d, depth);
    }
}

/* One of two goals, or with rounds any number of them in turn. */
static part *draw_goals(drawing *d) {
    part *whole = new_part(d, PART_CHOICE);
    for (int goal = 0; goal < 2; goal++) {
        part *body = draw_sequence(d, DEPTH - 1);
        body->goal = goal;
        adopt(d, whole, body);
    }
    bool loops = d->features & WITH_ROUNDS && below(d, 2);
    WRITE(d, "S -> %s", loops ? "(" : "");
    weigh_alternatives(d, whole);
    if (loops) {
        double again = draw_chance(d);
        whole = rounds_of(d, whole, again, MOST_OBSERVED);
        WRITE(d, " )+%.17g", again);
    }
    WRITE(d, "\n");
    return whole;
}

static part *draw_activity(drawing *d) {
    if (d->features & WITH_GOALS)
        return draw_goals(d);
    part *whole = draw_part(d, DEPTH);
    WRITE(d, "S -> N%d\n", whole->id);
    return whole;
}

static part *concurrent_copies(drawing *d, part *first) {
    part *all = adopt(d, new_part(d, PART_GROUP), first);
    for (int i = 1; i < MOST_OBSERVED; i++) {
        part *further = copy_of(d, first);
        further->further_goal = true;
        adopt(d, all, further);
    }
    return all;
}

void random_plan_draw(random_plan *plan, unsigned features, uint64_t *seed) {
    int least = features & CROWDED ? 9 : 2, most = features & CROWDED ? 16 : 8;
    drawing d;
    do {
        d = (drawing){.plan = plan, .features = features, .seed = seed};
        text_free(&plan->source);
        plan->count = 0;
        plan->concurrent = features & WITH_CONCURRENCY ? 2 + below(&d, 2) : 1;
        WRITE(&d, "%%labels a b c d\n%%start S\n");
        plan->root = draw_activity(&d);
        if (plan->concurrent > 1) {
            WRITE(&d, "%%concurrent %d\n", plan->concurrent);
            plan->root = concurrent_copies(&d, plan->root);
        }
    } while (d.full || d.steps < least || d.steps > most);
    ck_assert(!plan->source.failed);
}

void random_plan_free(random_plan *plan) {
    text_free(&plan->source);
}

static int append_sentence(const part *p, uint64_t *seed, int *labels, int count, int most) {
    if (p->kind == PART_STEP) {
        for (bool more = true; more && count < most; more = random_unit(seed) < p->again)
            labels[count++] = p->label;
        return count;
    }
    double left = random_unit(seed);
    for (int i = 0; i < p->count; i++) {
        left -= p->children[i]->chance;
        if (p->kind == PART_GROUP)
            count = append_sentence(p->children[i], seed, labels, count, most);
        else if (left < 0)
            return append_sentence(p->children[i], seed, labels, count, most);
    }
    return count;
}

int random_plan_sentence(const random_plan *plan, uint64_t *seed, int *labels, int most) {
    return append_sentence(plan->root, seed, labels, 0, most);
}
