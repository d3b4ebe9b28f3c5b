/* How a learned model combines several estimates of the time left. */
#ifndef MODEL_FINISH_H
#define MODEL_FINISH_H

enum { FINISH_PERCENTILES = 3 };

/* A constant 1, and three estimates of the median in seconds. */
enum { FINISH_CONSTANT, FINISH_BY_PLAN, FINISH_BY_CLOCK, FINISH_BY_PRECEDENTS, FINISH_INPUTS };

/* A zeroed one stands for none. */
typedef struct {
    double mean, deviation;                            /* of a whole activity's seconds */
    double weights[FINISH_PERCENTILES][FINISH_INPUTS]; /* for the 10th, 50th and 90th percentile */
} finish_weights;

/* The median of what is left of a log-normal time that has lasted for `age`. */
double lognormal_rest(double mean, double deviation, double age);

void finish_combine(const finish_weights *w, const double inputs[FINISH_INPUTS],
                    double left[FINISH_PERCENTILES]);

#endif
