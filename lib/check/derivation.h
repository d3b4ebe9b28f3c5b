/* A partial derivation of the plan, with observed actions attached to its steps. It is a tree,
 * held as its nodes in preorder, and is expanded only as far as those actions need.
 *
 * A loop's rounds stand side by side, and not inside each other, so that a long loop is no deep
 * tree and its old rounds can be dropped. */
#ifndef CHECK_DERIVATION_H
#define CHECK_DERIVATION_H

#include "check/routes.h"

enum { MAX_NODES = 2048 };

typedef enum {
    NODE_OPEN,     /* a step or a nonterminal in which nothing has been seen */
    NODE_EXPANDED, /* a nonterminal with a rule below it, or a step with actions below it */
    /* An action, by how it is attached to the step above it: */
    NODE_IN_ORDER,
    NODE_MISPLACED,  /* too early or too late */
    NODE_AFTER_TELL, /* seen after the stream was told that the step is done */
    NODE_TOLD        /* no action, but that tell */
} node_kind;

/* For `passed_by`. A stream may join an activity that is under way. */
enum { NOT_PASSED = -1, BEFORE_STREAM = -2 };

typedef struct {
    symbol symbol;     /* for an action, its index among the episode's */
    int32_t position;  /* in its parent's rule; -1 for the root and for actions */
    uint16_t depth;    /* the root's is 0 */
    int16_t passed_by; /* the first action that was taken in order and that it should precede */
    uint8_t kind;      /* a node_kind */
    bool later_round;  /* it goes on with the loop that the sibling before it began */
} node;

typedef ARRAY(node) node_array;

/* A view of the nodes of one derivation. */
typedef struct {
    const node *at;
    size_t count;
} derivation;

static inline derivation derivation_in(const node_array *nodes) {
    return (derivation){nodes->at, nodes->count};
}

static inline node derivation_root(const plan_grammar *p) {
    return (node){.symbol = p->grammar.start, .position = -1, .passed_by = NOT_PASSED};
}

static inline bool node_is_action(const node *n) {
    return n->kind >= NODE_IN_ORDER && n->kind != NODE_TOLD;
}

static inline bool node_is_step(const node *n) {
    return n->kind <= NODE_EXPANDED && n->symbol < 0;
}

/* The index after a node's last descendant. */
size_t derivation_subtree_end(derivation d, size_t at);
/* The root has none. */
size_t derivation_parent(derivation d, size_t at);
/* Whether the plan wants one node over before the other begins. */
bool derivation_precedes(const plan_grammar *p, derivation d, size_t earlier, size_t later);
/* Whether nodes that were read from a file are a derivation, with so many observations. Their
 * positions and labels must be in range. */
bool derivation_is_sound(const plan_grammar *p, derivation d, size_t observations);

/* What is still open and has not been passed, in some part of a derivation. */
typedef struct {
    double unseen; /* the logarithm of the weight of passing over it */
    bool required; /* it holds a required step */
} pending;

pending derivation_pending(const plan_grammar *p, derivation d, size_t first, size_t end);
pending derivation_pending_before(const plan_grammar *p, derivation d, size_t at);

/* Appends the nodes. False when memory runs out. */
bool derivation_copy(derivation d, node_array *out);
/* Appends a copy of `d` in which node `at` is expanded along a route, and `action` hangs below the
 * step at its end. Returns that step's index in the copy, or -1 when memory runs out. */
int32_t derivation_attach(const plan_grammar *p, derivation d, size_t at, const route *way,
                          node action, node_array *out);
/* These mark what has not been passed yet: in a range of nodes, or all that precedes a node. */
void derivation_pass(node *nodes, size_t first, size_t end, int16_t by);
void derivation_pass_before(const plan_grammar *p, node *nodes, size_t count, size_t at,
                            int16_t by);

/* Equal for two derivations that differ only in which actions did their steps, and in when the
 * others were passed. Those have the same checklist and the same future. */
uint64_t derivation_signature(derivation d);

#endif
