/* Linear algebra on one block of rows. Operands are offsets into a workspace of equally long buffers. */
#ifndef ZASTATS_BLOCKS_H
#define ZASTATS_BLOCKS_H

#include "zastats/_engine/simd.h"

/* weight * coefficients[coefficient] * work[a + t] * work[b + t]; b is negative where there is no second. */
typedef struct {
    double weight;
    ptrdiff_t coefficient, a, b;
} za_product;

/* Compilers keep sums in registers only if they are declared as vectors, and no wider than those registers. */
#ifndef ZA_VECTOR_BYTES
#if defined(__x86_64__)
#define ZA_VECTOR_BYTES 32
#else
#define ZA_VECTOR_BYTES 16
#endif
#endif
#if defined(__GNUC__)
typedef double za_vector __attribute__((vector_size(ZA_VECTOR_BYTES), aligned(8), may_alias));
#else
typedef double za_vector;
#endif
#define ZA_LANES ((ptrdiff_t)(sizeof(za_vector) / sizeof(double)))
#define ZA_EIGHT(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7)
#define ZA_ZERO(i) za_vector sum##i = {0.0};

/* A sum of products. It fills whole chunks of up to 32 rows, so rows past n may be written too. */
ZA_KERNEL(za_combine,
          (double *out, const za_product *products, ptrdiff_t count, const double *work,
           const double *coefficients, ptrdiff_t n),
          (out, products, count, work, coefficients, n)) {
#define ZA_ADD_ONE(i) sum##i += scalar * a[i];
#define ZA_ADD_TWO(i) sum##i += scalar * a[i] * b[i];
#define ZA_STORE(i) ((za_vector *)(out + t))[i] = sum##i;
    for (ptrdiff_t t = 0; t < n; t += 8 * ZA_LANES) {
        ZA_EIGHT(ZA_ZERO)
        for (const za_product *p = products; p < products + count; p++) {
            const double scalar = p->weight * coefficients[p->coefficient];
            const za_vector *a = (const za_vector *)(work + p->a + t);
            if (p->b < 0) {
                ZA_EIGHT(ZA_ADD_ONE)
            } else {
                const za_vector *b = (const za_vector *)(work + p->b + t);
                ZA_EIGHT(ZA_ADD_TWO)
            }
        }
        ZA_EIGHT(ZA_STORE)
    }
}

/* One row of a sum of products, whose weights and coefficients are already multiplied into `scalars`. */
static inline double za_combine_row(const za_product *products, const double *scalars, ptrdiff_t count,
                                    const double *row) {
#define ZA_PRODUCT(i) ((products[i].b < 0 ? scalars[i] : scalars[i] * row[products[i].b]) * row[products[i].a])
    double sum = 0.0;
    ptrdiff_t i = 0;
    if (count > 4) {
        double other = 0.0;
        for (; i + 2 < count; i += 2) sum += ZA_PRODUCT(i), other += ZA_PRODUCT(i + 1);
        sum += other;
    }
    for (; i < count; i++) sum += ZA_PRODUCT(i);
    return sum;
}

#define ZA_ONE(DO) DO(0)
#define ZA_THREE(DO) DO(0) DO(1) DO(2)
#define ZA_FOUR(DO) DO(0) DO(1) DO(2) DO(3)
#define ZA_COLUMN_OF(i)                  \
    double *const out##i = out[i];       \
    const double *const in##i = in[i];   \
    double last##i = before[2 * i + 1];

/* out[t] = in[t] + slope[t] * out[t - 1] for EACH column. `before` has the two rows before the first, for each.
 * Written out over a vector's length, a row follows from the same lane of the vector before. The rows left over take
 * the same leap one by one, so that no row's rounding depends on how many follow it. */
#define ZA_STEP(i) out##i[t] = last##i = in##i[t] + slope[t] * last##i;
#define ZA_BACK(column, lag) (*(const za_lanes *)(column + t - (lag)))
#define ZA_RESUME(i) za_lanes lanes##i = ZA_BACK(out##i, ZA_LANES);
#define ZA_LEAP(i)                                             \
    za_lanes driven##i = ZA_BACK(in##i, ZA_LANES - 1);         \
    for (ptrdiff_t j = ZA_LANES - 2; j >= 0; j--)              \
        driven##i = ZA_BACK(in##i, j) + slopes[j] * driven##i; \
    *(za_lanes *)(out##i + t) = lanes##i = driven##i + through * lanes##i;
#define ZA_LEAPS(EACH)                                                                            \
    za_lanes slopes[sizeof(za_vector) / sizeof(double)], through = slopes[0] = ZA_BACK(slope, 0); \
    for (ptrdiff_t j = 1; j < ZA_LANES; j++) through *= slopes[j] = ZA_BACK(slope, j);            \
    EACH(ZA_LEAP)
#define ZA_FIRST_ORDER(name, EACH)                                                                       \
    ZA_KERNEL(name, (double **out, double **in, const double *slope, const double *before, ptrdiff_t n), \
              (out, in, slope, before, n)) {                                                             \
        EACH(ZA_COLUMN_OF)                                                                               \
        ptrdiff_t t = 0;                                                                                 \
        for (; t < n && t < ZA_LANES; t++) { EACH(ZA_STEP) }                                             \
        if (t < n) {                                                                                     \
            typedef za_vector za_lanes;                                                                  \
            EACH(ZA_RESUME)                                                                              \
            for (; t + ZA_LANES <= n; t += ZA_LANES) { ZA_LEAPS(EACH) }                                  \
        }                                                                                                \
        for (; t < n; t++) {                                                                             \
            typedef double za_lanes;                                                                     \
            EACH(ZA_RESUME)                                                                              \
            ZA_LEAPS(EACH)                                                                               \
        }                                                                                                \
    }
ZA_FIRST_ORDER(za_first_order_1, ZA_ONE)
ZA_FIRST_ORDER(za_first_order_3, ZA_THREE)

/* The same plus second[t] * out[t - 2]. */
#define ZA_OLDER(i) double older##i = before[2 * i];
#define ZA_TWO_BACK(i)                                               \
    const double next##i = (in##i[t] + d * older##i) + c * last##i; \
    older##i = last##i;                                              \
    out##i[t] = last##i = next##i;
#define ZA_SECOND_ORDER(name, EACH)                                                                          \
    ZA_KERNEL(name,                                                                                          \
              (double **out, double **in, const double *slope, const double *second, const double *before,   \
               ptrdiff_t n),                                                                                 \
              (out, in, slope, second, before, n)) {                                                         \
        EACH(ZA_COLUMN_OF)                                                                                   \
        EACH(ZA_OLDER)                                                                                       \
        for (ptrdiff_t t = 0; t < n; t++) {                                                                  \
            const double c = slope[t], d = second[t];                                                        \
            EACH(ZA_TWO_BACK)                                                                                \
        }                                                                                                    \
    }
#define ZA_FIVE(DO) ZA_FOUR(DO) DO(4)
ZA_SECOND_ORDER(za_second_order_1, ZA_ONE)
ZA_SECOND_ORDER(za_second_order_5, ZA_FIVE)

/* The first order for two states that feed each other, three columns at once. A column is the offsets of its two
 * outputs and their two inputs; slopes are those of a on a, b on a, a on b and b on b. */
ZA_KERNEL(za_recur_pair,
          (double *work, const ptrdiff_t *const *columns, const ptrdiff_t *slopes, ptrdiff_t n),
          (work, columns, slopes, n)) {
#define ZA_OPEN(i)                                                                  \
    const ptrdiff_t oa##i = columns[i][0], ob##i = columns[i][1];                   \
    const ptrdiff_t ia##i = columns[i][2], ib##i = columns[i][3];                   \
    double a##i = work[oa##i - 1], b##i = work[ob##i - 1];
#define ZA_ADVANCE(i)                                                               \
    const double next##i = row[ia##i] + aa * a##i + ab * b##i;                      \
    row[ob##i] = b##i = row[ib##i] + ba * a##i + bb * b##i;                         \
    row[oa##i] = a##i = next##i;
    ZA_THREE(ZA_OPEN)
    for (double *row = work; row < work + n; row++) {
        const double aa = row[slopes[0]], ab = row[slopes[1]], ba = row[slopes[2]], bb = row[slopes[3]];
        ZA_THREE(ZA_ADVANCE)
    }
}

/* Any number of states that feed each other. Eight rows at a time go through `tile`, where a row has each state's
 * columns side by side, padded to a multiple of 16, and `history` earlier rows come first. For each state, cells holds
 * its start-up's length, the column held at 1, the numbers of drives and of slopes, `width` outputs, (column, drive)
 * and (source, lag, slope). age is null unless a row of the block is in a start-up. Rows past n may be written. */
ZA_KERNEL(za_recur_coupled,
          (double *work, double *tile, const ptrdiff_t *cells, ptrdiff_t states, ptrdiff_t width, ptrdiff_t history,
           const ptrdiff_t *age, ptrdiff_t n),
          (work, tile, cells, states, width, history, age, n)) {
#define ZA_TAKE(i) za_vector sum##i = ((const za_vector *)(now + c))[i];
#define ZA_PULL(i) sum##i += slope * ((const za_vector *)(past + c))[i];
#define ZA_GIVE(i) ((za_vector *)(now + c))[i] = sum##i;
#define ZA_DRIVE(i) to[i * size] = from[i];
#define ZA_READ(i) const double value##i = now[i * size + c];
#define ZA_WRITE(i) out[i] = value##i;
#define ZA_EACH_STATE(first)                                                                    \
    cell = cells;                                                                               \
    for (double *now = first; now < (first) + size; now += padded, cell += 4 + width + 2 * cell[2] + 3 * cell[3])
    const ptrdiff_t padded = (width + 15) / 16 * 16, size = states * padded, *cell;
    double *const top = tile + history * size;
    for (ptrdiff_t t = -history; t < 0; t++) {
        ZA_EACH_STATE(top + t * size)
            for (ptrdiff_t c = 0; c < width; c++) now[c] = work[cell[4 + c] + t];
    }
    for (ptrdiff_t first = 0; first < n; first += 8) {
        memset(top, 0, 8 * size * sizeof(double));
        ZA_EACH_STATE(top) {
            for (const ptrdiff_t *d = cell + 4 + width; d < cell + 4 + width + 2 * cell[2]; d += 2) {
                double *const to = now + d[0], *const from = work + d[1] + first;
                ZA_EIGHT(ZA_DRIVE)
            }
        }
        for (ptrdiff_t t = first; t < first + 8 && t < n; t++) {
            ZA_EACH_STATE(top + (t - first) * size) {
                const ptrdiff_t *slopes = cell + 4 + width + 2 * cell[2], *end = slopes + 3 * cell[3];
                if (age && age[t] < cell[0]) {
                    for (ptrdiff_t c = 0; c < width; c++) now[c] = c == cell[1];
                    continue;
                }
                for (ptrdiff_t c = 0; c < width; c += 4 * ZA_LANES) {
                    ZA_FOUR(ZA_TAKE)
                    for (const ptrdiff_t *s = slopes; s < end; s += 3) {
                        const double slope = work[s[2] + t], *past = top + (t - first - s[1]) * size + s[0] * padded;
                        ZA_FOUR(ZA_PULL)
                    }
                    ZA_FOUR(ZA_GIVE)
                }
            }
        }
        ZA_EACH_STATE(top) {
            for (ptrdiff_t c = 0; c < width; c++) {
                double *const out = work + cell[4 + c] + first;
                ZA_EIGHT(ZA_READ)
                ZA_EIGHT(ZA_WRITE)
            }
        }
        memmove(tile, tile + 8 * size, history * size * sizeof(double));
    }
}

ZA_INLINE double za_total(const za_vector *vector) {
    double sum = 0.0;
    for (ptrdiff_t i = 0; i < ZA_LANES; i++) sum += ((const double *)vector)[i];
    return sum;
}

/* Adds the sum of each of k columns to total. */
ZA_KERNEL(za_sums, (double *total, const double *work, const ptrdiff_t *columns, ptrdiff_t k, ptrdiff_t n),
          (total, work, columns, k, n)) {
#define ZA_ADD(i) sum##i += ((const za_vector *)(column + t))[i];
    for (ptrdiff_t j = 0; j < k; j++) {
        const double *column = work + columns[j];
        ptrdiff_t t = 0;
        ZA_EIGHT(ZA_ZERO)
        for (; t + 8 * ZA_LANES <= n; t += 8 * ZA_LANES) {
            ZA_EIGHT(ZA_ADD)
        }
        const za_vector lanes = ((sum0 + sum1) + (sum2 + sum3)) + ((sum4 + sum5) + (sum6 + sum7));
        double sum = za_total(&lanes);
        for (; t < n; t++) sum += column[t];
        total[j] += sum;
    }
}

/* The sum of a * b * c over n rows. c may be null, and then b too. */
ZA_KERNEL(za_inner, (double *total, const double *a, const double *b, const double *c, ptrdiff_t n),
          (total, a, b, c, n)) {
#define ZA_OF(column, i) ((const za_vector *)(column + t))[i]
#define ZA_ONE_FACTOR(i) sum##i += ZA_OF(a, i);
#define ZA_TWO_FACTORS(i) sum##i += ZA_OF(a, i) * ZA_OF(b, i);
#define ZA_THREE_FACTORS(i) sum##i += ZA_OF(a, i) * ZA_OF(b, i) * ZA_OF(c, i);
    ptrdiff_t t = 0;
    ZA_EIGHT(ZA_ZERO)
    for (; t + 8 * ZA_LANES <= n; t += 8 * ZA_LANES) {
        if (c) {
            ZA_EIGHT(ZA_THREE_FACTORS)
        } else if (b) {
            ZA_EIGHT(ZA_TWO_FACTORS)
        } else {
            ZA_EIGHT(ZA_ONE_FACTOR)
        }
    }
    const za_vector lanes = ((sum0 + sum1) + (sum2 + sum3)) + ((sum4 + sum5) + (sum6 + sum7));
    *total = za_total(&lanes);
    for (; t < n; t++) *total += a[t] * (b ? b[t] : 1.0) * (c ? c[t] : 1.0);
}

/* to[t] = from[-t]. */
ZA_KERNEL(za_reverse, (double *to, const double *from, ptrdiff_t n), (to, from, n)) {
    ZA_SIMD
    for (ptrdiff_t t = 0; t < n; t++) to[t] = from[-t];
}

/* Adds the inner products of k columns to the lower triangle of the k by k matrix total, in 3 by 3 tiles. */
ZA_KERNEL(za_gram, (double *total, const double *work, const ptrdiff_t *columns, ptrdiff_t k, ptrdiff_t n),
          (total, work, columns, k, n)) {
#define ZA_COLUMN(j) (work + columns[(j) < k ? (j) : k - 1])
#define ZA_AT(column) (*(const za_vector *)(column + t))
#define ZA_MULTIPLY(i) sum##i += ZA_AT(left[i / 3]) * ZA_AT(right[i % 3]);
#define ZA_LIST(i) sum##i,
    for (ptrdiff_t i = 0; i < k; i += 3) {
        for (ptrdiff_t j = 0; j <= i; j += 3) {
            const double *const left[3] = {ZA_COLUMN(i), ZA_COLUMN(i + 1), ZA_COLUMN(i + 2)};
            const double *const right[3] = {ZA_COLUMN(j), ZA_COLUMN(j + 1), ZA_COLUMN(j + 2)};
            ptrdiff_t t = 0;
            ZA_EIGHT(ZA_ZERO) ZA_ZERO(8)
            for (; t + ZA_LANES <= n; t += ZA_LANES) {
                ZA_EIGHT(ZA_MULTIPLY) ZA_MULTIPLY(8)
            }
            const za_vector tile[9] = {ZA_EIGHT(ZA_LIST) sum8};
            for (int r = 0; r < 3 && i + r < k; r++) {
                for (int s = 0; s < 3 && j + s <= i + r; s++) {
                    double sum = za_total(tile + 3 * r + s);
                    for (ptrdiff_t rest = t; rest < n; rest++) sum += left[r][rest] * right[s][rest];
                    total[(i + r) * k + j + s] += sum;
                }
            }
        }
    }
}

#endif
