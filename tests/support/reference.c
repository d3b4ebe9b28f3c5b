#include "tests/support/reference.h"

enum { AGES = 2 * REF_FRAMES + REF_HORIZON, CELLS = REF_STATES * REF_LABELS * 2 };

/* A cell is a state, a label, and whether the segment was inserted. */
static int cell_of(int state, int label, bool inserted) {
    return (state * REF_LABELS + label) * 2 + inserted;
}
#define STATE(cell) ((cell) / 2 / REF_LABELS)
#define LABEL(cell) ((cell) / 2 % REF_LABELS)
#define INSERTED(cell) ((cell) % 2)

typedef struct {
    int cell, start; /* of the segment before; the cell is -1 at the stream's beginning */
} origin;

typedef struct {
    double sum[CELLS][REF_FRAMES],
        best[CELLS][REF_FRAMES]; /* by the frame of the segment's start */
    double off_grammar[CELLS];
} trellis;

struct ref_stream {
    ref_model m;
    double survival[REF_LABELS][AGES], charged[REF_LABELS][AGES]; /* by age */
    double remaining[REF_LABELS][AGES];
    double deletion_path[REF_STATES][REF_LABELS];
    int deletion_path_to[REF_STATES][REF_LABELS];
    double usual[REF_LABELS], recent[REF_LABELS], lasting[REF_LABELS], noise;
    int frames, current, clock[REF_FRAMES]; /* the clock counts missed frames too */
    bool blank;
    trellis now, then;
    origin origins[CELLS][REF_FRAMES];
};

/* ---- Random models ---- */

static double between(uint64_t *seed, double low, double high) {
    return low + (high - low) * random_unit(seed);
}

static const char *random_rules(uint64_t *seed, ref_model *m) {
    const char *rules = "";
    for (int s = 0; s < REF_STATES; s++) {
        bool last = s == REF_STATES - 1;
        int sure = (int)random_below(seed, REF_LABELS - 1);
        double total = m->end[s] = last || (s && random_unit(seed) < 0.3) ? between(seed, 1, 3) : 0;
        if (m->end[s] > 0)
            rules = format("%sN%d -> [%.17g]\n", rules, s, m->end[s]);
        /* The last label is the background, or else one that no rule has. */
        for (int k = 0; !last && k < REF_LABELS - 1; k++) {
            if (k != sure && random_unit(seed) < 0.65)
                continue;
            m->to[s][k] = k == sure ? s + 1 : 1 + (int)random_below(seed, REF_STATES - 1);
            total += m->next[s][k] = between(seed, 1, 5);
            rules = format("%sN%d -> 'l%d' N%d [%.17g]\n", rules, s, k, m->to[s][k], m->next[s][k]);
        }
        m->end[s] /= total;
        for (int k = 0; k < REF_LABELS; k++)
            m->next[s][k] /= total;
    }
    return rules;
}

ref_model ref_random_model(uint64_t *seed, double fps) {
    ref_model m = {.fps = fps, .model_fps = random_below(seed, 2) ? fps : 2 * fps};
    m.background = random_below(seed, 4) ? REF_LABELS - 1 : -1;
    m.pause = between(seed, 0.05, 0.95);
    m.scale = between(seed, 0.3, 0.9) / m.model_fps;
    m.floor = between(seed, 0.001, 0.05);
    m.adapt = between(seed, 0, 0.8);
    m.onset = between(seed, 0, 0.4);
    m.steady = between(seed, 1, 4);
    m.escape = between(seed, 0.01, 0.3);
    m.restart = between(seed, 0.05, 0.5);
    m.next_weight = between(seed, 0.5, 2);
    m.source = format("%%labels l0 l1 l2 l3 l4\n%%goals N0\n%%fps %.17g\n%%scale %.17g\n%%floor "
                      "%.17g\n%%adapt %.17g\n%%onset %.17g\n%%steady %.17g\n%%escape %.17g\n"
                      "%%restart %.17g\n%%next-weight %.17g\n",
                      m.model_fps, m.scale, m.floor, m.adapt, m.onset, m.steady, m.escape,
                      m.restart, m.next_weight);
    if (m.background >= 0)
        m.source = format("%s%%background l4 %.17g\n", m.source, m.pause);
    for (int k = 0; k < REF_LABELS; k++) {
        m.mean[k] = between(seed, 0.8, 4);
        m.deviation[k] = m.mean[k] * exp(between(seed, log(0.05), log(2)));
        m.source = format("%s%%duration l%d %.17g %.17g\n", m.source, k, m.mean[k], m.deviation[k]);
    }
    m.source = format("%s%s", m.source, random_rules(seed, &m));
    return m;
}

/* ---- Durations ---- */

/* Of the log-normal with mean 1. */
static double log_normal_tail(double length, double sigma) {
    return erfc((log(length) / sigma + sigma / 2) / sqrt(2)) / 2;
}

/* The mean of overtime that gives this spread, by bisection on moments that are summed numerically.
 * `mean` gets the mean of the whole. */
static double fit_overtime(double sigma, double from, double spread, double *mean) {
    enum { SLICES = 4000 };
    double first = 0, second = 0, low = 0, high = 100, share = log_normal_tail(from, sigma);
    for (int i = 0; i < SLICES; i++) {
        double length = (i + 0.5) * from / SLICES, slice = log_normal_tail(length, sigma) * from;
        first += slice / SLICES;
        second += 2 * length * slice / SLICES;
    }
    for (int round = 0; round < 60; round++) {
        double x = (low + high) / 2, square = second + 2 * share * x * (from + x);
        *mean = first + share * x;
        *(square > (1 + spread * spread) * *mean * *mean ? &high : &low) = x;
    }
    return low;
}

static void fill_durations(ref_stream *r, int k) {
    double spread = r->m.deviation[k] / r->m.mean[k], mean = 0;
    double sigma = sqrt(log(1 + pow(fmin(spread, 1), 2)));
    double from = exp((1.645 + 0.75 * fmax(spread - 1, 0)) * sigma - sigma * sigma / 2);
    double overtime = fit_overtime(sigma, from, spread, &mean);
    double unit = r->m.mean[k] * r->m.fps / mean;
    double overtime_frames = fmax(fmax(overtime, 1.0 / 3) * unit, 1);
    r->survival[k][1] = r->charged[k][1] = 1;
    for (int age = 2; age < AGES; age++) {
        double length = fmin((age - 0.5) / unit, from);
        r->charged[k][age] =
            0.97 * log_normal_tail(length, sigma) + 0.03 * fmax(1 - length * length, 0);
        r->survival[k][age] =
            r->charged[k][age] * exp(-fmax(age - 0.5 - from * unit, 0) / overtime_frames);
    }
    /* The frames that are left are the sum of the survival function, whose far end is geometric. */
    double area = 0;
    for (int age = AGES; age < from * unit + 40 * overtime_frames; age++)
        area += 0.97 * log_normal_tail(fmin((age - 0.5) / unit, from), sigma) *
                exp(-fmax(age - 0.5 - from * unit, 0) / overtime_frames);
    for (int age = AGES - 1; age > 0; age--)
        r->remaining[k][age] = (area += r->survival[k][age]) / r->survival[k][age];
}

static double leaving(const ref_stream *r, int k, int age, int frames) {
    return 1 - r->survival[k][age + frames] / r->survival[k][age];
}

/* ---- Transitions ---- */

/* Tries every way to skip steps. One that meets a state twice is never the best. */
static void try_deletion_paths(ref_stream *r, int from, int at, double weight, int depth) {
    for (int k = 0; k < REF_LABELS; k++) {
        double p = r->m.next[at][k];
        if (depth > 0 && r->m.next[from][k] == 0 && weight * p > r->deletion_path[from][k]) {
            r->deletion_path[from][k] = weight * p;
            r->deletion_path_to[from][k] = r->m.to[at][k];
        }
        if (p > 0 && depth < REF_STATES)
            try_deletion_paths(r, from, r->m.to[at][k], weight * p * (depth ? 0.6 : 1), depth + 1);
    }
}

ref_stream *ref_open(const ref_model *m) {
    ref_stream *r = later(free, NEW(ref_stream, 1));
    r->m = *m;
    r->current = -1;
    for (int k = 0; k < REF_LABELS; k++)
        fill_durations(r, k);
    for (int s = 0; s < REF_STATES; s++)
        try_deletion_paths(r, s, s, 1, 0);
    return r;
}

static double pause_in(const ref_model *m, int state) {
    return m->background < 0 ? 0 : fmax(m->pause, m->end[state] / 2);
}

/* What leaves one cell, or the stream's beginning. */
typedef struct {
    origin from;
    double sum, best, off_grammar;
} departure;

static void arrive(ref_stream *r, departure d, int cell, double weight, double off_grammar) {
    int t = r->frames;
    r->now.sum[cell][t] += d.sum * weight;
    r->now.off_grammar[cell] += d.sum * weight * off_grammar;
    if (d.best * weight > r->now.best[cell][t]) {
        r->now.best[cell][t] = d.best * weight;
        r->origins[cell][t] = d.from;
    }
}

static void begin_action(ref_stream *r, departure d, int k, double weight) {
    const ref_model *m = &r->m;
    int s = d.from.cell < 0 ? 0 : STATE(d.from.cell), options = 0;
    bool repeat = d.from.cell >= 0 && LABEL(d.from.cell) == k;
    if (repeat && (m->background >= 0 || m->next[s][k] < 1))
        return;
    arrive(r, d, cell_of(m->to[s][k], k, false), weight * (1 - m->escape) * m->next[s][k],
           d.off_grammar);
    if (repeat)
        return;
    if (m->next[s][k] == 0) {
        double skip = (s ? 0.3 : 1) * m->escape + (d.from.cell >= 0 && INSERTED(d.from.cell)) * 0.2;
        arrive(r, d, cell_of(s, k, true), weight * 0.5 * m->escape / REF_LABELS, 1);
        arrive(r, d, cell_of(r->deletion_path_to[s][k], k, false),
               weight * skip * r->deletion_path[s][k], 1);
    }
    for (int j = 0; j < REF_LABELS; j++)
        options += m->next[s][j] > 0;
    double abandon = options < REF_LABELS - (m->background >= 0) ? 0.2 * m->escape : 0;
    double again = m->restart * m->end[s], anew = again + abandon * (1 - m->end[s]);
    if (s == 0 || anew == 0)
        return;
    arrive(r, d, cell_of(m->to[0][k], k, false), weight * anew * (1 - m->escape) * m->next[0][k],
           1 - again / anew);
    arrive(r, d, cell_of(r->deletion_path_to[0][k], k, false),
           weight * anew * m->escape * r->deletion_path[0][k], 1);
}

static void begin_segments(ref_stream *r, departure d, const double *emission,
                           const bool *supported) {
    bool first = d.from.cell < 0;
    int s = first ? 0 : STATE(d.from.cell), background = r->m.background;
    double pause = pause_in(&r->m, s);
    if (background >= 0 && (first || LABEL(d.from.cell) == background))
        pause = first ? 0.5 : 0;
    for (int k = 0; k < REF_LABELS; k++)
        if (k == background && (supported[k] || first))
            arrive(r, d, cell_of(s, k, false), pause * emission[k], d.off_grammar);
        else if (supported[k] || (first && background < 0))
            begin_action(r, d, k, (1 - pause) * emission[k]);
}

/* ---- A frame ---- */

static double scale_of(const ref_model *m) {
    return m->scale * m->model_fps / m->fps;
}

/* Returns the frame's choice; a blank one's is the background. */
static int weigh(ref_stream *r, const float *probs, double *emission, bool *supported) {
    const ref_model *m = &r->m;
    double total = 0, least = INFINITY, greatest = 0;
    int choice = 0;
    for (int k = 0; k < REF_LABELS; k++) {
        total += probs[k];
        least = fmin(least, probs[k]);
        choice = probs[k] > probs[choice] ? k : choice;
    }
    bool blank = r->blank = probs[choice] < 1.3 * least;
    for (int k = 0; k < REF_LABELS; k++) {
        double p = probs[k] / total, log_p = log(p + m->floor);
        if (r->frames == 0) {
            r->usual[k] = 1.0 / REF_LABELS;
            r->recent[k] = log_p;
        }
        double change = (1 - exp(-1 / (0.2 * m->fps))) * (log_p - r->recent[k]);
        r->lasting[k] = pow((p + m->floor) / pow(r->usual[k] + 0.01, m->adapt), scale_of(m));
        emission[k] = r->lasting[k] * exp(m->onset * change);
        greatest = fmax(greatest, emission[k]);
        r->recent[k] += change;
        r->usual[k] += (1 - exp(-1 / (120 * m->fps))) * (p - r->usual[k]);
        supported[k] = blank ? k == m->background : probs[k] > 1.3 * least;
    }
    for (int k = 0; k < REF_LABELS; k++)
        emission[k] /= greatest;
    return blank ? m->background : choice;
}

/* The age, in the latest frame, of a segment that began in frame `start`. */
static int age_of(const ref_stream *r, int start) {
    return r->clock[r->frames - 1] - r->clock[start] + 1;
}

static double boundary(const ref_stream *r, double leave) {
    return fmin(leave * 2 * r->m.fps, 1);
}

static departure continue_cell(ref_stream *r, int cell, int frames, double emission, bool chosen) {
    int k = LABEL(cell);
    departure d = {.from = {cell, 0}, .off_grammar = r->then.off_grammar[cell]};
    double remembered = INSERTED(cell) ? 1 : d.off_grammar * exp(-frames / (1.5 * r->m.fps));
    for (int start = 0; start < r->frames; start++) {
        int age = age_of(r, start);
        double leave = leaving(r, k, age, frames);
        double stay = 1 - leave, uncharged = r->charged[k][age + frames] / r->charged[k][age];
        if (chosen && k == r->m.background && !r->blank)
            stay = fmax(stay, fmin(uncharged, exp(-scale_of(&r->m) * (1 - r->usual[k]))));
        else if (chosen)
            stay = uncharged;
        r->now.sum[cell][start] = r->then.sum[cell][start] * stay * emission;
        r->now.best[cell][start] = r->then.best[cell][start] * stay * emission;
        r->now.off_grammar[cell] += r->now.sum[cell][start] * remembered;
        d.sum += r->then.sum[cell][start] * leave;
        if (r->then.best[cell][start] * boundary(r, leave) > d.best) {
            d.best = r->then.best[cell][start] * boundary(r, leave);
            d.from.start = start;
        }
    }
    return d;
}

static double mass_of(const ref_stream *r, int cell) {
    double mass = 0;
    for (int start = 0; start < r->frames; start++)
        mass += r->now.sum[cell][start];
    return mass;
}

/* `total` is the frame's likelihood by `emission`; here it is weighed without the onset term. */
static void weigh_noise(ref_stream *r, const double *emission, double total) {
    double blind = 0, fps = r->m.fps, greatest = 0, likelihood = 0;
    for (int k = 0; k < REF_LABELS; k++)
        greatest = fmax(greatest, r->lasting[k]);
    for (int k = 0; k < REF_LABELS; k++)
        blind += r->lasting[k] / greatest / REF_LABELS;
    for (int cell = 0; cell < CELLS; cell++)
        likelihood +=
            total * mass_of(r, cell) / emission[LABEL(cell)] * r->lasting[LABEL(cell)] / greatest;
    double prior = r->noise * (1 - 1 / (1 + 10 * fps)) + (1 - r->noise) / (1 + 120 * fps);
    double noise = prior * (0.25 + 0.75 * blind) * (1 + 0.25 * scale_of(&r->m));
    r->noise = noise / (noise + (1 - prior) * likelihood);
}

void ref_push(ref_stream *r, const float *probs, int missed) {
    double emission[REF_LABELS], total = 0;
    bool supported[REF_LABELS];
    int choice = weigh(r, probs, emission, supported);
    r->then = r->now;
    memset(&r->now, 0, sizeof r->now);
    r->clock[r->frames] = r->frames ? r->clock[r->frames - 1] + 1 + missed : 0;
    ck_assert(r->frames + 1 < REF_FRAMES && r->clock[r->frames] + 2 < 2 * REF_FRAMES);
    if (r->frames == 0)
        begin_segments(r, (departure){.from.cell = -1, .sum = 1, .best = 1}, emission, supported);
    for (int cell = 0; r->frames && cell < CELLS; cell++)
        begin_segments(
            r, continue_cell(r, cell, 1 + missed, emission[LABEL(cell)], choice == LABEL(cell)),
            emission, supported);
    r->frames++;
    for (int cell = 0; cell < CELLS; cell++) {
        double mass = mass_of(r, cell);
        r->now.off_grammar[cell] /= mass > 0 ? mass : 1;
        total += mass;
    }
    for (int i = 0; i < CELLS * REF_FRAMES; i++) {
        r->now.sum[i / REF_FRAMES][i % REF_FRAMES] /= total;
        r->now.best[i / REF_FRAMES][i % REF_FRAMES] /= total;
    }
    weigh_noise(r, emission, total);
}

/* ---- What is published ---- */

static void trace_back(const ref_stream *r, origin last, ref_prediction *out) {
    out->segment_count = 0;
    for (origin o = last; o.cell >= 0; o = r->origins[o.cell][o.start])
        out->segment_count++;
    int i = out->segment_count;
    for (origin o = last; o.cell >= 0; o = r->origins[o.cell][o.start])
        out->segments[--i] = (ref_segment){LABEL(o.cell), o.start, !INSERTED(o.cell)};
}

/* With a `label` of -1, the stream ends here. */
static origin find_best(const ref_stream *r, int label) {
    origin best = {-1, 0};
    double most = 0;
    for (int cell = 0; cell < CELLS; cell++)
        for (int start = 0; start < r->frames; start++) {
            int k = LABEL(cell);
            double over =
                k == r->m.background ? 1 : boundary(r, leaving(r, k, age_of(r, start), 1));
            double ending = over * r->m.end[STATE(cell)] + r->m.escape;
            double weight = r->now.best[cell][start] * (label < 0 ? ending : k == label);
            if (weight > most) {
                most = weight;
                best = (origin){cell, start};
            }
        }
    return best;
}

void ref_close(const ref_stream *r, ref_prediction *out) {
    trace_back(r, find_best(r, -1), out);
}

/* By whether the next action has begun, then by state, label and age. */
typedef struct {
    double mass[2][REF_STATES][REF_LABELS][AGES];
    double held[REF_LABELS];
} next_distribution;

static double reweighted_total(const ref_model *m, int s, const double *factors) {
    double total = m->end[s];
    for (int k = 0; k < REF_LABELS; k++)
        total += m->next[s][k] * factors[k];
    return total;
}

static void step_next_distribution(const ref_stream *r, const double *factors,
                                   next_distribution *o) {
    const ref_model *m = &r->m;
    double left[2][REF_STATES][REF_LABELS] = {0};
    for (int i = 0; i < 2 * REF_STATES * REF_LABELS; i++) {
        int later_one = i / REF_LABELS / REF_STATES, s = i / REF_LABELS % REF_STATES;
        double *mass = o->mass[later_one][s][i % REF_LABELS];
        for (int age = AGES - 2; age > 0; age--) {
            double leave = mass[age] > 0 ? leaving(r, i % REF_LABELS, age, 1) : 0;
            left[later_one][s][i % REF_LABELS] += mass[age] * leave;
            mass[age + 1] = mass[age] * (1 - leave);
        }
        mass[1] = 0;
    }
    for (int i = 0; i < 2 * REF_STATES * REF_LABELS; i++) {
        int later_one = i / REF_LABELS / REF_STATES, s = i / REF_LABELS % REF_STATES;
        int k = i % REF_LABELS, resting = m->background < 0 ? k : m->background;
        double pause = k == m->background ? 0 : pause_in(m, s);
        double onward = left[later_one][s][k] * (1 - pause);
        onward /= later_one ? 1 : reweighted_total(m, s, factors);
        o->mass[later_one][s][resting][1] += left[later_one][s][k] * pause;
        o->held[resting] += onward * m->end[s];
        for (int j = 0; j < REF_LABELS; j++)
            o->mass[1][m->to[s][j]][j][1] += onward * m->next[s][j] * (later_one ? 1 : factors[j]);
    }
}

static void forecast(const ref_stream *r, const double *factors, ref_prediction *out) {
    next_distribution *o = NEW(next_distribution, 1);
    ck_assert(o);
    for (int cell = 0; cell < CELLS; cell++)
        for (int start = 0; start < r->frames; start++)
            o->mass[0][STATE(cell)][LABEL(cell)][age_of(r, start)] +=
                r->now.sum[cell][start] * reweighted_total(&r->m, STATE(cell), factors);
    out->horizon = (int)lround(3 * r->m.fps);
    for (int h = 0; h < out->horizon; h++) {
        step_next_distribution(r, factors, o);
        for (int k = 0; k < REF_LABELS; k++) {
            out->future[h][k] = o->held[k];
            for (int i = 0; i < 2 * REF_STATES; i++)
                for (int age = 1; age < AGES; age++)
                    out->future[h][k] += o->mass[i / REF_STATES][i % REF_STATES][k][age];
        }
    }
    free(o);
}

static void sum_cell(const ref_stream *r, int cell, ref_prediction *out) {
    int s = STATE(cell), k = LABEL(cell), background = r->m.background;
    double mass = mass_of(r, cell), wait = 0;
    for (int start = 0; start < r->frames; start++)
        wait += r->now.sum[cell][start] * r->remaining[k][age_of(r, start)];
    if (background >= 0 && k != background)
        wait += mass * pause_in(&r->m, s) * r->remaining[background][1];
    out->current_probs[k] += mass;
    out->end += mass * r->m.end[s];
    out->fit += mass * (1 - r->now.off_grammar[cell]) * (1 - r->noise);
    for (int j = 0; j < REF_LABELS; j++) {
        out->next_probs[j] += mass * r->m.next[s][j];
        out->next_in[j] += wait * r->m.next[s][j] / r->m.fps;
    }
}

void ref_predict(ref_stream *r, const float *hint, ref_prediction *out) {
    memset(out, 0, sizeof *out);
    for (int cell = 0; cell < CELLS; cell++)
        sum_cell(r, cell, out);
    double factors[REF_LABELS], hinted = 0;
    int leader = 0;
    for (int k = 0; k < REF_LABELS; k++) {
        out->next_in[k] /= out->next_probs[k] > 0 ? out->next_probs[k] : 1;
        factors[k] = hint ? pow(hint[k], r->m.next_weight) : 1;
        hinted += out->next_probs[k] * factors[k];
        leader = out->current_probs[k] > out->current_probs[leader] ? k : leader;
    }
    for (int k = 0; k < REF_LABELS; k++)
        out->next_probs[k] *= factors[k] *= (1 - out->end) / hinted;
    if (r->current < 0 || out->current_probs[leader] > r->m.steady * out->current_probs[r->current])
        r->current = leader;
    out->current = r->current;
    trace_back(r, find_best(r, r->current), out);
    forecast(r, factors, out);
}
