#include "earley/tree.h"

#include "earley/chart.h"

#include <math.h>

typedef enum { TASK_LEAF, TASK_EMPTY, TASK_ITEM, TASK_RUN, TASK_CHART } task_kind;

/* Something still to be written. Trees can be as deep as a sentence is long, hence no recursion. */
typedef struct {
    task_kind kind;
    uint32_t depth;
    int32_t number; /* a step or a nonterminal */
    bool open;
    const void *source;
} task;

typedef struct {
    const grammar *g;
    const names *labels;
    const tree_step *steps;
    const bool *scanned;
    size_t count;
    gep_tree *tree;
    ARRAY(task) tasks;
    bool failed;
    const int32_t *empty_rule;
} writer;

static void schedule(writer *w, task t) {
    w->failed |= !array_push(&w->tasks, t);
}

static bool visible(const grammar *g, int32_t x) {
    return x >= 0 && (g->nonterminals.at[x].kind == KIND_PLAIN ||
                      g->nonterminals.at[x].kind == KIND_CONCURRENT);
}

/* Returns the depth of the children. */
static uint32_t write_inner(writer *w, int32_t x, uint32_t depth, bool open) {
    if (!visible(w->g, x))
        return depth;
    gep_node node = {.symbol = w->g->names.at[x], .label = -1, .depth = depth, .open = open};
    w->failed |= !array_push(&w->tree->nodes, node);
    return depth + 1;
}

/* Writes step `first` and the ones after it that the grammar did not take. */
static void write_leaves(writer *w, size_t first, uint32_t depth) {
    for (size_t i = first; i < w->count && (i == first || !w->scanned[i]); i++) {
        tree_step s = w->steps[i];
        if (s.hidden)
            continue;
        bool parsed = i < w->count - w->tree->unparsed && !s.continues;
        gep_node node = {w->labels->at[s.label],
                         s.label,
                         depth,
                         s.start,
                         s.end,
                         .skipped = s.skipped,
                         .unexpected = parsed ? !w->scanned[i] : s.unexpected};
        w->failed |= !array_push(&w->tree->nodes, node);
    }
}

static void write_item(writer *w, task t) {
    const dotted *d = t.source;
    if (d->run) {
        schedule(w, (task){TASK_RUN, t.depth, 0, false, d->run});
        return;
    }
    uint32_t depth = write_inner(w, d->left, t.depth, t.open);
    if (d->left >= 0)
        w->failed |= !array_push(&w->tree->rules, w->g->positions.at[d->end - 1].rule);
    for (; d && (d->previous || d->leaf >= 0); d = d->previous) {
        symbol passed = w->g->positions.at[d->at - 1].symbol;
        if (d->leaf >= 0)
            schedule(w, (task){TASK_LEAF, depth, d->leaf, false, NULL});
        else if (d->child)
            schedule(w, (task){TASK_ITEM, depth, 0, false, d->child});
        else if (passed >= 0)
            schedule(w, (task){TASK_EMPTY, depth, passed, false, NULL});
    }
}

static int by_falling_start(const void *left, const void *right) {
    const column *a = ((const task *)left)->source, *b = ((const task *)right)->source;
    return ORDER(b->first_step, a->first_step);
}

static void write_run(writer *w, task t) {
    const run *r = t.source;
    uint32_t depth = write_inner(w, r->origin->symbol, t.depth, t.open);
    for (size_t i = w->tree->nodes.count; i-- > 0;)
        if (w->tree->nodes.at[i].depth < depth) {
            w->tree->nodes.at[i].interleaved = true;
            break;
        }
    const rule *braces = grammar_only_rule(w->g, r->origin->symbol);
    for (int32_t i = braces->length - 1; !t.open && !visible(w->g, r->origin->symbol) && i >= 0;
         i--)
        if (!r->parts[i] && rule_symbol(w->g, braces, i) >= 0)
            schedule(w, (task){TASK_EMPTY, depth, rule_symbol(w->g, braces, i), false, NULL});
    size_t first = w->tasks.count;
    for (size_t i = 0; i < r->count; i++)
        if (r->parts[i])
            schedule(w, (task){TASK_CHART, depth, 0, false, r->parts[i]});
    for (const struct retired *old = r->retired; old; old = old->next)
        schedule(w, (task){TASK_CHART, depth, 0, false, old->chart});
    if (w->tasks.count > first)
        qsort(w->tasks.at + first, w->tasks.count - first, sizeof(task), by_falling_start);
}

static bool unfinished(const run *r, bool concurrent) {
    for (size_t i = 0; i < r->count; i++)
        if (r->parts[i] ? !r->parts[i]->final : !concurrent)
            return true;
    return false;
}

/* Without a complete parse, the tree is the chain of items that led to the last scan. */
static void write_chart(writer *w, task t) {
    const column *col = t.source;
    if (col->final) {
        schedule(w, (task){TASK_ITEM, t.depth, 0, false, col->final});
        return;
    }
    const want *origin = col->tip_run ? col->tip_run->origin : col->tip->origin;
    uint32_t depth = t.depth;
    for (const want *o = origin; o; o = o->parent->origin)
        depth += visible(w->g, o->parent->left);
    bool open = col->tip_run ? unfinished(col->tip_run, origin && visible(w->g, origin->symbol))
                             : col->tip->at < col->tip->end;
    schedule(w, col->tip_run ? (task){TASK_RUN, depth, 0, open, col->tip_run}
                             : (task){TASK_ITEM, depth, 0, open, col->tip});
    for (const want *o = origin; o; o = o->parent->origin) {
        depth -= visible(w->g, o->parent->left);
        open |= o->parent->at + 1 < o->parent->end;
        schedule(w, (task){TASK_ITEM, depth, 0, open, o->parent});
    }
}

static void write_empty(writer *w, task t) {
    write_inner(w, t.number, t.depth, false);
    w->failed |= !array_push(&w->tree->rules, w->empty_rule[t.number]);
}

static void perform(writer *w, task t) {
    if (t.kind == TASK_LEAF)
        write_leaves(w, (size_t)t.number, t.depth);
    else if (t.kind == TASK_ITEM)
        write_item(w, t);
    else if (t.kind == TASK_RUN)
        write_run(w, t);
    else if (t.kind == TASK_CHART)
        write_chart(w, t);
    else
        write_empty(w, t);
}

static void widen(gep_node *node, bool *has_leaves, const gep_node *child) {
    node->start = *has_leaves ? MIN(node->start, child->start) : child->start;
    node->end = *has_leaves ? MAX(node->end, child->end) : child->end;
    *has_leaves = true;
}

/* An inner node spans its leaves; one with none sits where the leaf before it ended. */
static bool find_spans(gep_tree *tree, int64_t now) {
    gep_node *nodes = tree->nodes.at;
    size_t count = tree->nodes.count;
    size_t *latest_at_depth = NEW(size_t, 2 * count);
    bool *has_leaves = NEW(bool, count), ok = latest_at_depth && has_leaves;
    size_t *parent = ok ? latest_at_depth + count : NULL;
    for (size_t i = 0; ok && i < count; i++) {
        latest_at_depth[nodes[i].depth] = i;
        parent[i] = nodes[i].depth ? latest_at_depth[nodes[i].depth - 1] : i;
        has_leaves[i] = nodes[i].label >= 0;
        if (has_leaves[i])
            now = nodes[i].end;
        else
            nodes[i].start = nodes[i].end = now;
    }
    for (size_t i = count; ok && i-- > 0;)
        if (has_leaves[i])
            widen(&nodes[parent[i]], &has_leaves[parent[i]], &nodes[i]);
    free(latest_at_depth);
    free(has_leaves);
    return ok;
}

static void write_tree(writer *w, const column *last) {
    const grammar *g = w->g;
    if (last->first_step >= 0) {
        schedule(w, (task){TASK_CHART, 0, 0, false, last});
    } else {
        const char *top = g->names.at[rule_symbol(g, grammar_only_rule(g, g->start), 0)];
        w->failed |= !array_push(&w->tree->nodes, (gep_node){top, -1, .open = !last->final});
    }
    bool strays = w->count && !w->scanned[0];
    while (!w->failed && (strays || w->tasks.count)) {
        if (strays && w->tree->nodes.count) {
            write_leaves(w, 0, 1);
            strays = false;
        } else if (w->tasks.count) {
            perform(w, w->tasks.at[--w->tasks.count]);
        }
    }
    w->failed = w->failed || !find_spans(w->tree, w->count ? w->steps[0].start : 0);
    w->tree->complete = last->final && !w->tree->unparsed;
    w->tree->log_p = last->final ? last->final->inner : last->score;
    array_free(&w->tasks);
}

/* Returns the column after the last step that could be scanned, or NULL without memory. */
static const column *scan_steps(chart *ch, const tree_step *steps, size_t count, bool *scanned,
                                gep_tree *tree) {
    static const column nothing = {.first_step = -1};
    const grammar *g = ch->c->grammar;
    const column *last = chart_begin(ch, grammar_only_rule(g, g->start)->first), *before = NULL;
    size_t last_step = 0;
    for (size_t i = 0; i < count && !ch->failed; i++) {
        chart_allow_step(ch);
        const column *next = steps[i].unexpected || steps[i].continues || !ch->work
                                 ? NULL
                                 : chart_scan(ch, last, steps[i].label, (int32_t)i, false);
        scanned[i] = next != NULL;
        tree->unparsed += !ch->work;
        tree->misfits += !next && !steps[i].unexpected && !steps[i].continues && ch->work;
        if (next) {
            before = last;
            last = next;
            last_step = i;
        }
    }
    /* Only the last column needs every rule above the step completed. */
    chart_allow_step(ch);
    const column *finished = before && ch->work ? chart_scan(ch, before, steps[last_step].label,
                                                             (int32_t)last_step, true)
                                                : NULL;
    tree->pruned = ch->pruned || !ch->work;
    if (ch->failed)
        return NULL;
    if (finished)
        return finished;
    return last ? last : &nothing;
}

gep_tree *tree_build(const compiled *c, const names *labels, const tree_step *steps, size_t count,
                     size_t work) {
    gep_tree *tree = NEW(gep_tree, 1);
    bool *scanned = NEW(bool, count);
    chart ch;
    /* The floor lets one column predict every rule and complete one chain of every step. */
    size_t budget = MAX(work / (count + 1), 2 * (c->grammar->positions.count + 2 * count));
    const column *last = chart_init(&ch, c, budget, 2 * work) && tree && scanned
                             ? scan_steps(&ch, steps, count, scanned, tree)
                             : NULL;
    writer w = {.g = c->grammar,
                .labels = labels,
                .steps = steps,
                .scanned = scanned,
                .count = count,
                .tree = tree,
                .empty_rule = ch.empty_rule};
    if (last)
        write_tree(&w, last);
    chart_free(&ch);
    free(scanned);
    if (last && !w.failed)
        return tree;
    gep_tree_free(tree);
    return NULL;
}

size_t gep_tree_size(const gep_tree *tree) {
    return tree->nodes.count;
}

const gep_node *gep_tree_node(const gep_tree *tree, size_t index) {
    return index < tree->nodes.count ? &tree->nodes.at[index] : NULL;
}

double gep_tree_log_p(const gep_tree *tree) {
    return tree->log_p;
}

void gep_tree_free(gep_tree *tree) {
    if (!tree)
        return;
    array_free(&tree->nodes);
    array_free(&tree->rules);
    free(tree);
}
