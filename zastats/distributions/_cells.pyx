"""The log-probability of an interval, with its derivatives, from any log-density that has its own.

A cell is integrated by Gauss-Legendre points, in logarithms, so a tail keeps its digits however far out it lies. The
slopes at the points check each rule at no cost: g' and (t g)' have known integrals, and their errors bound that of g.
A cell that fails is split until its pieces pass. The cells that reach down to minus infinity are sorted, and each
is the one before plus a short piece.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, fmax, fmin, log
from libc.stdlib cimport qsort

from zastats._engine.machine cimport ZA_BLOCK, Rows

import numpy as np


cdef extern from "zastats/_engine/functions.h" nogil:
    void za_exp_block(double*, const double*, double, Py_ssize_t)

cdef enum:
    RULES = 3
    MOST = 10  # points of a rule, with both ends
    EFFORT = 400  # pieces of one cell

cdef double TOLERANCE = 2e-13
cdef double NEGLIGIBLE = 33  # the logarithm of a share that does not show
cdef int[RULES] POINTS = [5, 7, MOST]
cdef double[RULES] REACH = [0.04, 0.3, INFINITY]  # the widest cell to try, in units of the law's scale
cdef double NODES[RULES][MOST]
cdef double WEIGHTS[RULES][MOST]  # on [-1, 1]; the ends come first and last, without weight

for rule in range(RULES):
    nodes, weights = np.polynomial.legendre.leggauss(POINTS[rule] - 2)
    for place, (node, weight) in enumerate(zip([-1, *nodes, 1], [0, *weights, 0])):
        NODES[rule][place], WEIGHTS[rule][place] = node, weight


# A probability, as `sums[0] * exp(level)`. The other sums are its derivatives in a shift and in the shapes.
ctypedef struct Mass:
    double level
    double sums[5]


ctypedef struct Piece:
    double top, width
    Py_ssize_t row


cdef Mass NOTHING
NOTHING.level, NOTHING.sums = -INFINITY, [0, 0, 0, 0, 0]


cdef inline void add(Mass* total, const Mass* part) noexcept nogil:
    cdef double old = 1, new = 1
    cdef int i
    if part.level == -INFINITY:
        return
    if part.level > total.level:
        old, total.level = exp(total.level - part.level), part.level
    else:
        new = exp(part.level - total.level)
    for i in range(5):
        total.sums[i] = old * total.sums[i] + new * part.sums[i]


cdef inline void sample(const Density* density, const Piece* pieces, int count, int rule, double** work,
                        Mass* masses) noexcept nogil:
    """Evaluates some pieces. Row 5 of `work` is then the density over its highest value in each piece."""
    cdef int m = POINTS[rule], i, j
    cdef double level
    for i in range(count):
        for j in range(m):
            work[6][i * m + j] = pieces[i].top - pieces[i].width * (1 - NODES[rule][j]) / 2
    density.evaluate(density.law, work[6], work, count * m)
    for i in range(count):
        level = work[0][i * m]
        for j in range(i * m + 1, i * m + m):
            level = work[0][j] if work[0][j] > level else level
        masses[i].level = level
        for j in range(i * m, i * m + m):
            work[6][j] = work[0][j] - level
    za_exp_block(work[5], work[6], 1, count * m)


cdef inline double weigh(const Piece* piece, int rule, double** work, int at, Mass* mass) noexcept nogil:
    """Fills the sums of the piece whose points begin at `at`. Returns the error of the first, or infinity."""
    cdef int m = POINTS[rule], j
    cdef double half = piece.width / 2, low = work[5][at], high = work[5][at + m - 1]
    cdef double share, total = 0, shift = 0, moment = 0, first = 0, second = 0, third = 0
    for j in range(1, m - 1):
        share = WEIGHTS[rule][j] * work[5][at + j] * half
        if share != 0:
            total += share
            shift += share * work[1][at + j]
            moment += share * work[1][at + j] * NODES[rule][j]
            first += share * work[2][at + j]
            second += share * work[3][at + j]
            third += share * work[4][at + j]
    mass.sums[0], mass.sums[1], mass.sums[2], mass.sums[3], mass.sums[4] = total, shift, first, second, third
    share = (fabs(shift - (high - low)) + fabs(moment + total / half - (high + low))) * half / (2 * m - 3)
    return share if total > 0 and share == share else INFINITY


cdef void refine(const Density* density, Piece piece, Mass* total, int* effort) noexcept nogil:
    """Adds a piece to `total`, in as many parts as it takes: the higher first, so that the other may be skipped."""
    cdef double storage[7][MOST]
    cdef double* work[7]
    cdef Mass mass
    cdef double near, far
    cdef int i, peak
    for i in range(7):
        work[i] = storage[i]
    storage[6][0] = 0  # GCC cannot see that `sample` fills this row, and would warn
    sample(density, &piece, 1, RULES - 1, work, &mass)
    cdef bint rising = work[0][MOST - 1] > work[0][0] or work[1][MOST - 1] > 0
    cdef bint monotone = not (work[1][0] > 0 and work[1][MOST - 1] < 0)
    cdef double so_far = total.level + log(total.sums[0])
    if mass.level != mass.level:
        total.sums[0] = NAN
        return
    if monotone and not mass.level + log(piece.width) > so_far - NEGLIGIBLE:
        return
    peak = MOST - 1 if rising else 0
    # The log-density is known only to its own rounding, and to that of its argument.
    cdef double noise = 2e-16 * (fabs(mass.level) + (fabs(work[1][peak] * piece.top) if monotone else 0))
    cdef double error = weigh(&piece, RULES - 1, work, 0, &mass)
    effort[0] -= 1
    if monotone and (noise > 1e-4 or effort[0] < 0):  # so steep that only the edge counts
        mass.sums[0] = fmin(piece.width, 1 / fabs(work[1][peak]))
        for i in range(1, 5):
            mass.sums[i] = mass.sums[0] * work[i][peak]
    elif effort[0] >= 0 and not error <= (TOLERANCE + noise) * fmax(
        mass.sums[0], exp(fmin(so_far - mass.level, 700)) if monotone else 0
    ):
        # On a steep slope the first part is one that a single rule can take.
        near = fmin(piece.width / 2, (4 + fmax(so_far - mass.level, 0)) / fabs(work[1][peak]) if monotone else INFINITY)
        far = piece.width - near
        refine(density, Piece(piece.top if rising else piece.top - far, near, 0), total, effort)
        refine(density, Piece(piece.top - near if rising else piece.top, far, 0), total, effort)
        return
    add(total, &mass)


cdef void lower_tail(const Density* density, double top, Mass* total) noexcept nogil:
    """Goes down in pieces of growing width, until the tangent of the log-density shows that nothing is left."""
    cdef double[5] edge
    cdef double* out[5]
    cdef double width = 2 * density.scale
    cdef int effort, i
    for i in range(5):
        out[i] = &edge[i]
    for _ in range(200):
        effort = EFFORT
        refine(density, Piece(top, width, 0), total, &effort)
        top, width = top - width, 2 * width
        density.evaluate(density.law, &top, out, 1)
        if edge[0] != edge[0] or (
            edge[1] > 0 and not edge[0] - log(edge[1]) > total.level + log(total.sums[0]) - NEGLIGIBLE
        ):
            return


cdef void integrate(const Density* density, const Piece* pieces, int count, Mass* masses,
                    double* lows) noexcept nogil:
    """By the piece's row: its mass, and the log-density at its lower end."""
    cdef double storage[7][ZA_BLOCK]
    cdef double* work[7]
    cdef Piece[ZA_BLOCK] chosen
    cdef Mass[ZA_BLOCK] batch
    cdef double narrowest = 0, widest
    cdef int rule, size, first, length, effort, i
    cdef Mass* mass
    for i in range(7):
        work[i] = storage[i]
    for rule in range(RULES):
        size, widest = 0, REACH[rule] * density.scale
        for i in range(count):
            chosen[size] = pieces[i]
            size += narrowest < pieces[i].width <= widest
        narrowest, first = widest, 0
        while first < size:
            length = min(size - first, ZA_BLOCK // POINTS[rule])
            sample(density, chosen + first, length, rule, work, batch)
            for i in range(length):
                mass, effort = masses + chosen[first + i].row, EFFORT
                mass.level, lows[chosen[first + i].row] = batch[i].level, work[0][i * POINTS[rule]]
                if not weigh(chosen + first + i, rule, work, i * POINTS[rule], mass) <= TOLERANCE * mass.sums[0]:
                    mass[0] = NOTHING
                    refine(density, chosen[first + i], mass, &effort)
            first += length


cdef int by_top(const void* a, const void* b) noexcept nogil:
    return ((<const Piece*> a).top > (<const Piece*> b).top) - ((<const Piece*> a).top < (<const Piece*> b).top)


cdef void cell_rows(const Density* density, Rows* rows, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The inputs are the cell's upper end, its width, and an indicator without which the result is 0.

    The width 0 stands for a cell without a lower end. The shapes' derivatives follow those in the inputs.
    """
    cdef Piece[ZA_BLOCK] pieces
    cdef Mass[ZA_BLOCK] masses
    cdef double[ZA_BLOCK] lows
    cdef int opened = 0, count, i
    cdef Py_ssize_t t
    cdef double top, width
    for t in range(start, stop):
        top, width = rows.input[0][t], rows.input[1][t]
        masses[t], lows[t] = NOTHING, -INFINITY
        if rows.input[2][t] != 0 and width == 0 and fabs(top) < INFINITY:
            pieces[opened] = Piece(top, 0, t)
            opened += 1
    qsort(pieces, opened, sizeof(Piece), by_top)
    for i in range(1, opened):
        pieces[i].width = pieces[i].top - pieces[i - 1].top
    count = opened
    for t in range(start, stop):
        top, width = rows.input[0][t], rows.input[1][t]
        if rows.input[2][t] != 0 and 0 < width < INFINITY and fabs(top) < INFINITY:
            pieces[count] = Piece(top, width, t)
            count += 1
    integrate(density, pieces, count, masses, lows)
    for i in range(opened):
        lows[pieces[i].row] = -INFINITY
        if i:
            add(masses + pieces[i].row, masses + pieces[i - 1].row)
        else:
            lower_tail(density, pieces[0].top, masses + pieces[0].row)
    for t in range(start, stop):
        # An impossible mean voids the likelihood in a row that does not count, too.
        rows.value[t] = 0 * rows.input[0][t] if rows.input[2][t] == 0 else NAN
        rows.partial[0][t] = rows.partial[1][t] = 0
        for i in range(density.shapes):
            rows.partial[3 + i][t] = 0
    for i in range(count):
        write(rows, pieces[i].row, masses + pieces[i].row, lows[pieces[i].row], density.shapes)


cdef inline void write(Rows* rows, Py_ssize_t t, const Mass* mass, double low, int shapes) noexcept nogil:
    cdef double inverse = 1 / mass.sums[0]
    cdef int i
    rows.value[t] = mass.level + log(mass.sums[0])
    if mass.sums[0] > 0:
        rows.partial[0][t], rows.partial[1][t] = mass.sums[1] * inverse, exp(low - mass.level) * inverse
        for i in range(shapes):
            rows.partial[3 + i][t] = mass.sums[2 + i] * inverse
