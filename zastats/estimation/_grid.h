/* One row of the filter in _grid.pyx. Its arrays hold series over the nodes, `stride` apart. */
#ifndef ZASTATS_GRID_H
#define ZASTATS_GRID_H

#include "zastats/_engine/blocks.h"

#define ZA_PANEL 8 /* the nodes that a transition reaches at once */

typedef struct {
    ptrdiff_t nodes, stride;  /* multiples of 4 and of ZA_PANEL */
    ptrdiff_t k, shared, own; /* the series; the coefficients of their means, and of their laws */
    ptrdiff_t width;          /* the mass and its derivatives */
    ptrdiff_t low, high;      /* the nodes from low up to high hold all the mass */
    double ar, *state, *ahead, *work;
    double *score; /* of the last row. The derivatives in `state` are too large by the mass times this. */
    const double *points, *panels; /* the moves: by panel, source and node of the panel */
    const ptrdiff_t *reach;        /* the range of each panel's sources */
} za_grid;

#define ZA_EACH_SERIES(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5)
#define ZA_NODES(pointer) (*(za_vector *)(pointer))

/* Moves `count` series, a constant up to 6, from the nodes between start and stop to those of one panel.
 * It is defined for two widths of vector, since one wider than the CPU's registers would live in memory. */
#define ZA_PANEL_OPEN(c) vector left##c = {0.0}, right##c = {0.0};
#define ZA_PANEL_GAIN(c) \
    if (c < count) left##c += in[c * stride + j] * chances[0], right##c += in[c * stride + j] * chances[1];
#define ZA_PANEL_SAVE(c) \
    if (c < count) ((vector *)(out + c * stride + i))[0] = left##c, ((vector *)(out + c * stride + i))[1] = right##c;
#define ZA_DEFINE_MOVE(name, type)                                                                             \
    ZA_INLINE void name(double *out, const double *in, ptrdiff_t stride, const double *panel, ptrdiff_t start, \
                        ptrdiff_t stop, const int count) {                                                     \
        typedef type vector;                                                                                   \
        for (size_t i = 0; i < ZA_PANEL; i += 2 * sizeof(vector) / sizeof(double)) {                           \
            ZA_EACH_SERIES(ZA_PANEL_OPEN)                                                                      \
            for (ptrdiff_t j = start; j < stop; j++) {                                                         \
                const vector *chances = (const vector *)(panel + j * ZA_PANEL + i);                            \
                ZA_EACH_SERIES(ZA_PANEL_GAIN)                                                                  \
            }                                                                                                  \
            ZA_EACH_SERIES(ZA_PANEL_SAVE)                                                                      \
        }                                                                                                      \
    }
#if defined(__GNUC__)
typedef double za_grid_pair __attribute__((vector_size(16), aligned(8), may_alias));
#else
typedef double za_grid_pair;
#endif
ZA_DEFINE_MOVE(za_move_wide, za_vector)
ZA_DEFINE_MOVE(za_move_narrow, za_grid_pair)

/* A move from x to z has the derivative z x - ar x^2 times itself in ar. A spare series carries the mass times x. */
ZA_KERNEL(za_grid_predict, (za_grid *g), (g)) {
    const ptrdiff_t stride = g->stride, nodes = g->nodes, series = g->width + (g->width > 1);
    const ptrdiff_t by_ar = (g->width - 1) * stride, spare = g->width * stride;
    const double *points = g->points, ar = g->ar;
    const int wide = za_avx2();
    double *state = g->state, *ahead = g->ahead;
    ptrdiff_t from = g->low, to = g->high, low = nodes, high = 0;
    while (to - from > 1 && state[from] < 1e-20) from++;
    while (to - from > 1 && state[to - 1] < 1e-20) to--;
    if (series > 1) {
        ZA_SIMD
        for (ptrdiff_t i = g->low; i < g->high; i++) {
            state[spare + i] = state[i] * points[i];
            state[by_ar + i] -= ar * state[spare + i] * points[i];
        }
    }
    for (ptrdiff_t first = 0; first < nodes; first += ZA_PANEL) {
        const ptrdiff_t *reach = g->reach + 2 * (first / ZA_PANEL);
        if (reach[0] < to && from < reach[1])
            low = first < low ? first : low, high = first + ZA_PANEL < nodes ? first + ZA_PANEL : nodes;
    }
    for (ptrdiff_t first = low; first < high; first += ZA_PANEL) {
        const ptrdiff_t *reach = g->reach + 2 * (first / ZA_PANEL);
        const ptrdiff_t start = reach[0] > from ? reach[0] : from, stop = reach[1] < to ? reach[1] : to;
        const double *panel = g->panels + first * nodes;
#define ZA_PANEL_MOVE(i)                                                                  \
    if (count == i + 1 && wide) za_move_wide(out, in, stride, panel, start, stop, i + 1); \
    if (count == i + 1 && !wide) za_move_narrow(out, in, stride, panel, start, stop, i + 1);
        for (ptrdiff_t c = 0, count; c < series; c += count) {
            double *out = ahead + c * stride + first;
            const double *in = state + c * stride;
            count = series - c > 8 ? 6 : series - c > 6 ? 4 : series - c; /* one or two alone would run slowly */
            ZA_EACH_SERIES(ZA_PANEL_MOVE)
        }
    }
    if (series > 1) {
        ZA_SIMD
        for (ptrdiff_t i = low; i < high; i++) ahead[by_ar + i] += points[i] * ahead[spare + i];
    }
    g->low = low, g->high = high;
}

ZA_INLINE double za_lanes_sum(const za_vector *vector) {
    double lanes[sizeof(za_vector) / sizeof(double)], sum = 0.0;
    memcpy(lanes, vector, sizeof lanes);
    for (ptrdiff_t i = 0; i < ZA_LANES; i++) sum += lanes[i];
    return sum;
}

/* Bayes' rule for derivative c. The mass times that of the log-density is `count` of the `pulls` times `slopes`. */
ZA_INLINE void za_derive(za_grid *g, ptrdiff_t c, const double *pulls, const double *slopes, ptrdiff_t count) {
    const ptrdiff_t stride = g->stride, high = g->high;
    const double *weight = g->work, *mass = g->state, *before = g->ahead + c * stride, last = g->score[c];
    const double first = count > 0 ? slopes[0] : 0.0, second = count > 1 ? slopes[1] : 0.0;
    double *out = g->state + c * stride;
    za_vector sum = {0.0};
    for (ptrdiff_t i = g->low; i < high; i += ZA_LANES) {
        za_vector value = ZA_NODES(weight + i) * ZA_NODES(before + i) - last * ZA_NODES(mass + i);
        if (count > 0) value += first * ZA_NODES(pulls + i);
        if (count > 1) value += second * ZA_NODES(pulls + stride + i);
        for (ptrdiff_t j = 2; j < count; j++) value += slopes[j] * ZA_NODES(pulls + j * stride + i);
        ZA_NODES(out + i) = value;
        sum += value;
    }
    g->score[c] = za_lanes_sum(&sum);
}

/* Bayes' rule. The series of `evidence` lie `step` apart, and `slopes` holds k values for each shared coefficient. */
ZA_KERNEL(za_grid_update, (za_grid *g, const double *evidence, ptrdiff_t step, const double *slopes),
          (g, evidence, step, slopes)) {
#define ZA_EACH_NODE for (ptrdiff_t i = low; i < high; i++)
    const ptrdiff_t stride = g->stride, low = g->low, high = g->high, k = g->k;
    const double *before = g->ahead, *points = g->points, one = 1.0;
    double *mass = g->state, *weight = g->work, *spare = weight + stride, *pulls = spare + stride;
    double tops[4] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY}, top = -INFINITY;
    ZA_SIMD
    ZA_EACH_NODE {
        const double value = evidence[i];
        weight[i] = before[i] > 0.0 ? value : -INFINITY;
    }
    for (ptrdiff_t i = low; i < high; i += 4)
        for (int j = 0; j < 4; j++) tops[j] = weight[i + j] > tops[j] ? weight[i + j] : tops[j];
    for (int j = 0; j < 4; j++) top = tops[j] > top ? tops[j] : top;
    ZA_SIMD
    ZA_EACH_NODE weight[i] = za_exp(weight[i] - top);
    za_vector sum = {0.0};
    for (ptrdiff_t i = low; i < high; i += ZA_LANES) sum += ZA_NODES(weight + i) * ZA_NODES(before + i);
    const double total = za_lanes_sum(&sum), inverse = 1.0 / total;
    ZA_SIMD
    ZA_EACH_NODE weight[i] *= inverse, mass[i] = weight[i] * before[i];
    g->score[0] = top + log(total);
    if (g->width == 1) return;

    for (ptrdiff_t j = 0; j < k + g->own; j++) {
        ZA_SIMD
        ZA_EACH_NODE { /* where there is no mass, the derivatives of the log-density may be infinite */
            const double pull = mass[i] * evidence[(1 + j) * step + i];
            pulls[j * stride + i] = mass[i] > 0.0 ? pull : 0.0;
        }
    }
    ptrdiff_t c = 1;
    for (ptrdiff_t j = 0; j < g->shared; j++) za_derive(g, c++, pulls, slopes + j * k, k);
    for (ptrdiff_t j = 0; j < g->own; j++) za_derive(g, c++, pulls + (k + j) * stride, &one, 1);
    for (ptrdiff_t j = 0; j < k; j++) {
        ZA_SIMD
        ZA_EACH_NODE spare[i] = pulls[j * stride + i] * points[i];
        za_derive(g, c++, spare, &one, 1);
    }
    za_derive(g, c, NULL, NULL, 0);
}

#endif
