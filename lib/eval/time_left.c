#include "eval/time_left.h"

#include <math.h>

span acting_frames(const dataset *d, const example *e) {
    span whole = {0, 0, -1};
    for (const span *s = e->spans->at; s < array_end(e->spans); s++)
        if (s->label != d->background)
            whole = (span){whole.end ? whole.start : s->start, s->end, -1};
    return whole;
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const double *)a, *(const double *)b);
}

bool time_left_add(time_left_tally *t, const dataset *training, const dataset *d, const example *e,
                   const track *said) {
    double_array lengths = {0};
    for (const example *other = training->at; other < array_end(training); other++) {
        span whole = acting_frames(training, other);
        if (!array_push(&lengths, (double)(whole.end - whole.start) / training->fps)) {
            array_free(&lengths);
            return false;
        }
    }
    array_sort(&lengths, by_value);
    span whole = acting_frames(d, e);
    size_t over = 0;
    for (int64_t f = whole.start; f < MIN(whole.end, (int64_t)said->frames); f++) {
        double elapsed = (double)(f + 1 - whole.start) / d->fps,
               left = (double)(whole.end - f - 1) / d->fps;
        while (over < lengths.count && lengths.at[over] <= elapsed)
            over++;
        size_t twice_middle = over + lengths.count - 1;
        double clock =
            over < lengths.count
                ? (lengths.at[twice_middle / 2] + lengths.at[(twice_middle + 1) / 2]) / 2 - elapsed
                : 0;
        const frame_next_distribution *n = &said->next_distributions[f];
        /* Until it has noticed the activity, gep has no estimate, and a user would go by the clock.
         */
        t->error += fabs((n->under_way ? n->time_left[1] : clock) - left);
        t->clock_error += fabs(clock - left);
        t->covered += n->under_way && left >= n->time_left[0] && left <= n->time_left[2];
        t->frames++;
    }
    array_free(&lengths);
    return true;
}
