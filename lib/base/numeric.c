#include "base/numeric.h"

/* Gauss-Jordan elimination of I - M, written so that only the pivots subtract. */
bool matrix_closure(double *matrix, size_t n) {
    for (size_t k = 0; k < n; k++) {
        double *pivot = matrix + k * n;
        if (!(pivot[k] < 1))
            return false;
        double loops = 1 / (1 - pivot[k]);
        pivot[k] = 1;
        for (size_t j = 0; j < n; j++)
            pivot[j] *= loops;
        for (size_t i = 0; i < n; i++) {
            double *row = matrix + i * n, weight = row[k];
            if (i == k || weight == 0)
                continue;
            row[k] = 0;
            for (size_t j = 0; j < n; j++)
                row[j] += weight * pivot[j];
        }
    }
    return true;
}

int compare_doubles(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}
