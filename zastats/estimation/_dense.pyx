"""The small dense algebra of one step of a search. On a short series NumPy's overhead would outweigh the pass itself.

Nothing here raises floating-point warnings: NaN and infinities pass through.
"""

cimport cython
from libc.math cimport fabs, isfinite, sqrt

import numpy as np

cdef object empty = np.empty, zeros = np.zeros

TOUCHING = 1e-11  # the slack of a restriction that counts as none; a bound is met exactly
cdef double SLACK = TOUCHING


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef bint factorize(double* a, Py_ssize_t n, double least) noexcept nogil:
    """Cholesky's factor in the lower triangle, unless a pivot is not above `least`."""
    cdef Py_ssize_t i, j
    cdef double value
    for i in range(n):
        for j in range(i):
            a[i * n + j] = (a[i * n + j] - dot(a + i * n, a + j * n, j)) / a[j * n + j]
        value = a[i * n + i] - dot(a + i * n, a + i * n, i)
        if not value > least:
            return False
        a[i * n + i] = sqrt(value)
    return True


cdef void solve_lower(const double* factor, double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = (x[i] - dot(factor + i * n, x, i)) / factor[i * n + i]


cdef void solve_upper(const double* factor, double* x, Py_ssize_t n) noexcept nogil:
    """With the factor's transpose."""
    cdef Py_ssize_t i, j
    for i in range(n - 1, -1, -1):
        x[i] /= factor[i * n + i]
        for j in range(i):
            x[j] -= factor[i * n + j] * x[i]


cdef void scaled_factor(const double[:, :] matrix, double* factor, double* scale) noexcept nogil:
    """The factor of the matrix scaled to a unit diagonal. A ridge stands in for missing rank."""
    cdef Py_ssize_t n = matrix.shape[0], i, j
    cdef double ridge = 1e-13
    for i in range(n):
        scale[i] = 1 / sqrt(matrix[i, i]) if matrix[i, i] > 1e-300 else 1
    while True:
        for i in range(n):
            for j in range(i):
                factor[i * n + j] = matrix[i, j] * scale[i] * scale[j] if ridge < 1e3 else 0
            factor[i * n + i] = 1 + ridge if ridge < 1e3 else 1
        if factorize(factor, n, 0):
            return
        ridge *= 1e3


def inverse_root(const double[:, :] matrix):
    """R with ``R' matrix R = I``."""
    cdef Py_ssize_t n = matrix.shape[0], i
    cdef double[:, ::1] work = empty((n + 1, n)), columns = np.eye(n)
    scaled_factor(matrix, &work[1, 0], &work[0, 0])
    for i in range(n):
        solve_upper(&work[1, 0], &columns[i, 0], n)
    return np.asarray(work)[0][:, None] * np.asarray(columns).T


def corrected(outer, const double[:, :, ::1] pairs, Py_ssize_t count):
    """BFGS updates of a matrix by the last of `count` pairs (move, change of the gradient), which `pairs` holds as a
    ring."""
    result = np.array(outer, order="C")
    cdef double[:, ::1] matrix = result, work = empty((2, pairs.shape[2]))
    cdef Py_ssize_t n = pairs.shape[2], size = pairs.shape[0], k, i, j
    cdef double* pushed = &work[0, 0]
    cdef double* change = &work[1, 0]
    cdef const double* move
    cdef double expected, seen, share, gain, loss
    for k in range(max(count - size, 0), count):
        move = &pairs[k % size, 0, 0]
        for i in range(n):
            pushed[i] = dot(&matrix[i, 0], move, n)
        expected, seen, share = dot(move, pushed, n), dot(move, move + n, n), 1
        if not expected > 0:
            continue
        if seen < 0.2 * expected:  # Powell's damping keeps the matrix positive definite
            share, seen = 0.8 * expected / (expected - seen), 0.2 * expected
        for i in range(n):
            change[i] = move[n + i] if share == 1 else pushed[i] + (move[n + i] - pushed[i]) * share
        for i in range(n):
            gain, loss = change[i] / seen, pushed[i] / expected
            for j in range(n):
                matrix[i, j] += gain * change[j] - loss * pushed[j]
    return result


def quadratic_drop(const double[:] origin, const double[:] gradient, const double[:, :] curvature, const double[:] x):
    """How far a quadratic model around `origin` falls on the way to x."""
    cdef Py_ssize_t n = x.shape[0], i, j
    cdef double drop = 0, pushed
    for i in range(n):
        pushed = 0
        for j in range(n):
            pushed += curvature[i, j] * (x[j] - origin[j])
        drop += (pushed / 2 - gradient[i]) * (x[i] - origin[i])
    return drop


def pull_back(const double[::1] gradient, const double[:, ::1] outer, const double[:, ::1] jacobian):
    """``gradient @ J`` and ``J' outer J`` for a sparse Jacobian, and whether all is finite. `outer` may be empty."""
    cdef Py_ssize_t rows = jacobian.shape[0], n = jacobian.shape[1], size = n if outer.shape[0] else 0, r, c, i
    pulled, products = zeros(n), zeros((size, size))
    cdef double[::1] g = pulled
    cdef double[:, ::1] out = products, half = zeros((size, rows))
    cdef double weight, total = 0
    for r in range(rows):
        for c in range(n):
            weight = jacobian[r, c]
            if weight != 0:
                g[c] += gradient[r] * weight
                for i in range(rows if size else 0):
                    half[c, i] += weight * outer[r, i]
    for r in range(rows):
        for c in range(size):
            weight = jacobian[r, c]
            if weight != 0:
                for i in range(size):
                    out[c, i] += weight * half[i, r]
    for c in range(n):
        total += g[c] + (out[c, c] if size else 0)
    return pulled, products, isfinite(total)


cdef bint nearest(const double* rows, const double* excess, Py_ssize_t m, Py_ssize_t n, double* v,
                  unsigned char* binding, double* work) noexcept nogil:
    """The shortest v with ``rows @ v <= -excess``, for rows of length 1, by an active set of a few rows.

    It gives up where those are nearly dependent. `work` needs room for 88 numbers.
    """
    cdef Py_ssize_t active[8]
    cdef Py_ssize_t count = 0, _turn, i, j, worst
    cdef double* weights = work + 64
    cdef double most, value, unit = 0
    for i in range(m):
        binding[i], unit = 0, max(unit, excess[i])
    for i in range(n):
        v[i] = 0
    for _turn in range(20):
        worst, most = -1, 1e-13 * unit
        for i in range(m):
            value = dot(rows + i * n, v, n) + excess[i]
            if value > most and not binding[i]:
                worst, most = i, value
        if worst < 0:
            return True
        if count == 8:
            return False
        active[count], binding[worst] = worst, 1
        count += 1
        while count:
            for i in range(count):
                weights[i] = excess[active[i]]
                for j in range(i + 1):
                    work[i * count + j] = dot(rows + active[i] * n, rows + active[j] * n, n)
            if not factorize(work, count, 1e-6):
                return False
            solve_lower(work, weights, count)
            solve_upper(work, weights, count)
            worst = 0
            for i in range(count):
                worst = i if weights[i] < weights[worst] else worst
            if weights[worst] > 0:
                break
            count -= 1
            binding[active[worst]], active[worst] = 0, active[count]
        for j in range(n):
            v[j] = 0
            for i in range(count):
                v[j] -= weights[i] * rows[active[i] * n + j]
    return False


@cython.final
cdef class Polytope:
    """``matrix @ x <= limits``. Its first `bounds` rows repeat the finite ones of `lower` and `upper`."""

    cdef const double[:, ::1] matrix
    cdef const double[::1] limits, lower, upper
    cdef Py_ssize_t m, n, bounds
    cdef object fallback

    def __init__(self, matrix, limits, lower, upper, Py_ssize_t bounds, fallback):
        """``fallback(rows, excess)`` solves the cases that `nearest` gives up."""
        self.matrix, self.limits, self.lower, self.upper = matrix, limits, lower, upper
        self.m, self.n, self.bounds, self.fallback = len(limits), len(lower), bounds, fallback

    cdef inline double slack(self, Py_ssize_t row, const double* x) noexcept nogil:
        return self.limits[row] - dot(&self.matrix[row, 0], x, self.n)

    cdef inline bint touches(self, Py_ssize_t row, const double* x) noexcept nogil:
        return fabs(self.slack(row, x)) <= (SLACK if row >= self.bounds else 0)

    def step(self, const double[::1] x, const double[:] gradient, const double[:, :] curvature, bint wary):
        """The direction, its gain, the rows that bind, and whether x touches them all."""
        cdef Py_ssize_t m = self.m, n = self.n, i, j
        direction, stopped = empty(n), zeros(m, dtype=bool)
        memory = empty((n + m + 3) * n + m + 88)
        cdef double[::1] d = direction, work = memory
        cdef unsigned char[::1] binding = stopped.view(np.uint8)
        cdef double* factor = &work[0]
        cdef double* rows = factor + n * n
        cdef double* scale = rows + m * n
        cdef double* free = scale + n
        cdef double* v = free + n
        cdef double* excess = v + n
        cdef double room, norm, gain = 0
        cdef bint blocked = False, settled = True
        scaled_factor(curvature, factor, scale)
        for j in range(n):
            free[j], v[j] = gradient[j] * scale[j], 0
        solve_lower(factor, free, n)
        for i in range(m):
            for j in range(n):
                rows[i * n + j] = self.matrix[i, j] * scale[j]
            solve_lower(factor, rows + i * n, n)
            room, norm = self.slack(i, &x[0]), sqrt(dot(rows + i * n, rows + i * n, n))
            if wary and i >= self.bounds and not room < 1e-4:
                room *= 0.8
            excess[i] = (dot(rows + i * n, free, n) - room) / norm
            blocked |= excess[i] > 0
            for j in range(n):
                rows[i * n + j] /= norm
        if blocked and not nearest(rows, excess, m, n, v, &binding[0], excess + m):
            memory[v - factor : excess - factor], stopped[:] = self.fallback(
                memory[n * n : (n + m) * n].reshape(m, n), memory[excess - factor : excess - factor + m]
            )
        for j in range(n):
            d[j] = free[j] + v[j]
            gain += d[j] * (free[j] - d[j] / 2)
        solve_upper(factor, &d[0], n)
        for j in range(n):
            d[j] *= scale[j]
        for i in range(m):
            settled &= not binding[i] or self.touches(i, &x[0])
        return direction, gain, stopped, settled

    def move(self, const double[::1] x, const double[::1] direction, stopped, double length):
        """``x + length * direction``, exactly on the rows that the step reaches or follows."""
        cdef Py_ssize_t n = self.n, row, i, j
        result = empty(n)
        cdef double[::1] moved = result
        cdef const unsigned char[::1] binding = stopped.view(np.uint8)
        cdef const double* weights
        cdef double scale, gap
        for j in range(n):
            moved[j] = x[j] + length * direction[j]
        for row in range(self.m - 1, -1, -1):
            if not (binding[row] and (length == 1 or self.touches(row, &x[0]))):
                continue
            weights, scale, i = &self.matrix[row, 0], 0, 0
            gap = self.slack(row, &x[0]) - length * dot(weights, &direction[0], n)
            for j in range(n):
                scale += fabs(weights[j]) * (fabs(x[j]) + fabs(direction[j]))
                if fabs(weights[j]) * (1 + fabs(moved[j])) > fabs(weights[i]) * (1 + fabs(moved[i])):
                    i = j
            if row < self.bounds or fabs(gap) < 1e-6 * scale:
                moved[i] = 0
                moved[i] = self.slack(row, &moved[0]) / weights[i] + 0.0
        for j in range(n):
            if moved[j] < self.lower[j]:
                moved[j] = self.lower[j]
            elif moved[j] > self.upper[j]:
                moved[j] = self.upper[j]
        return result


def whiten(const double[:, :] outer, const double[:, :] span, double tolerance):
    """Gram-Schmidt on the columns of `span` in the metric `outer`.

    Gives the basis, the coordinates that it finds redundant, and the directions without length.
    """
    cdef Py_ssize_t n = outer.shape[0], count = 0, column, _again, i, j
    found, redundant, idle = empty((span.shape[1] + 1, n)), zeros(n, dtype=bool), []
    cdef double[:, ::1] basis = found, pushed = empty((span.shape[1] + 1, n))
    cdef double* rest
    cdef double weight, variance, largest
    for column in range(span.shape[1]):
        rest = &basis[count, 0]
        for j in range(n):
            rest[j] = span[j, column]
        for _again in range(2):
            for i in range(count):
                weight = dot(rest, &pushed[i, 0], n)
                for j in range(n):
                    rest[j] -= weight * basis[i, j]
        largest = 0
        for i in range(n):
            largest, weight = max(largest, fabs(rest[i]) * sqrt(fabs(outer[i, i]))), 0
            for j in range(n):
                weight += outer[i, j] * rest[j]
            pushed[count, i] = weight
        variance = dot(rest, &pushed[count, 0], n)
        if variance > tolerance * largest * largest and variance > 1e-280:
            for j in range(n):
                rest[j] /= sqrt(variance)
                pushed[count, j] /= sqrt(variance)
            count += 1
            continue
        for j in range(n):
            if fabs(rest[j]) * sqrt(fabs(outer[j, j])) > 1e-4 * largest or span[j, column] != 0:
                redundant[j] = True
        idle.append(found[count] / (largest if largest > 1e-140 else 1))
    return np.ascontiguousarray(found[:count].T), redundant, idle
