/* How a learned model combines the plan's time left with the clock's. */
#ifndef MODEL_FINISH_H
#define MODEL_FINISH_H

enum { FINISH_PERCENTILES = 3, FINISH_INPUTS = 3 };

/* A zeroed one stands for none. */
typedef struct {
    double mean, deviation; /* of a whole activity's seconds */
    /* For the 10th, 50th and 90th percentile: of 1, the plan's median and the clock's. */
    double weights[FINISH_PERCENTILES][FINISH_INPUTS];
} finish_weights;

/* The median of what is left of a log-normal time that has lasted for `age`. */
double lognormal_rest(double mean, double deviation, double age);

/* Replaces the plan's percentiles by the combined ones. */
void finish_combine(const finish_weights *w, double elapsed, double left[FINISH_PERCENTILES]);

#endif
