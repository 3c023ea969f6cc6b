/* The loops of functions.pyx that take an exponential, a logarithm or a ratio in every row. */
#ifndef ZASTATS_FUNCTIONS_H
#define ZASTATS_FUNCTIONS_H

#include "zastats/_engine/simd.h"

/* exp(sign * x). A single row is part of a recursion, where the C library's shorter latency wins. */
ZA_KERNEL(za_exp_block, (double *out, const double *x, double sign, ptrdiff_t n), (out, x, sign, n)) {
    ZA_SIMD
    for (ptrdiff_t t = 0; t < n; t++) out[t] = za_exp(sign * x[t]);
}

static inline void za_exp_rows(double *out, const double *x, double sign, ptrdiff_t n) {
    if (n == 1) *out = exp(sign * *x);
    else za_exp_block(out, x, sign, n);
}

ZA_KERNEL(za_log_rows, (double *out, double *slope, const double *x, ptrdiff_t n), (out, slope, x, n)) {
    ZA_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        out[t] = za_log(x[t]);
        slope[t] = 1.0 / x[t];
    }
}

ZA_KERNEL(za_divide_rows, (double *out, double *by_a, double *by_b, const double *a, const double *b, ptrdiff_t n),
          (out, by_a, by_b, a, b, n)) {
    ZA_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        const double inverse = 1.0 / b[t], ratio = a[t] * inverse;
        out[t] = ratio;
        by_a[t] = inverse;
        by_b[t] = -ratio * inverse;
    }
}

/* ln(1 / (1 + exp(-h))) and its derivative, each accurate in both tails. */
ZA_KERNEL(za_log_expit_rows, (double *out, double *slope, const double *h, ptrdiff_t n), (out, slope, h, n)) {
    ZA_SIMD
    for (ptrdiff_t t = 0; t < n; t++) slope[t] = za_exp(-fabs(h[t]));
    ZA_SIMD
    for (ptrdiff_t t = 0; t < n; t++) {
        double small = slope[t], inverse = 1.0 / (1.0 + small);
        out[t] = (h[t] < 0.0 ? h[t] : 0.0) - za_log1p(small, inverse);
        slope[t] = (h[t] < 0.0 ? 1.0 : small) * inverse;
    }
}

#endif
