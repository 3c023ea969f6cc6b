"""The generalized F in Prentice's form: its constants, and its log-density for the engine and for arrays.

`_density.h` has the density itself and the notation.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, NAN, fabs, log, log1p, sqrt
from libc.string cimport memset

from zastats._engine.machine cimport ZA_BLOCK, Function, Rows
from zastats.distributions._cells cimport Density, cell_rows
from zastats.distributions._special cimport stirling

import numpy as np


cdef extern from "zastats/distributions/_density.h" nogil:
    enum: ZA_TERMS

    ctypedef struct za_genf:
        double sigma, Q, P, d, A, B, q, p, q_Q, q_P
        double shift, shift_sigma, shift_Q, shift_P, constant, constant_Q, constant_P
        double series[4][ZA_TERMS]

    ctypedef struct za_jet:
        double value, w, Q, P

    void za_genf_rows(const za_genf*, const double*, double**, Py_ssize_t)

cdef enum:
    TERMS = 28  # of the series below, whose terms fall by a factor of 5 or more

cdef double SERIES_REACH = 0.2


cdef double psi(double x, double* slope) noexcept nogil:
    """((1 + x) ln(1 + x) - x) / x^2, and its derivative."""
    cdef double value = 0
    cdef int j
    if fabs(x) > SERIES_REACH:
        value = ((1 + x) * log1p(x) - x) / (x * x)
        slope[0] = (log1p(x) / x - 2 * value) / x
        return value
    slope[0] = 0
    for j in range(TERMS - 1, -1, -1):
        slope[0] = -slope[0] * x - value
        value = -value * x + 1.0 / ((j + 1) * (j + 2))
    return value


cdef void powers(const za_genf* g, double[3][TERMS] h) noexcept nogil:
    """q A^j + p (-B)^j, a polynomial in Q and P, with its derivatives in each."""
    cdef int j
    h[0][0], h[0][1], h[1][0], h[1][1], h[2][0], h[2][1] = 1, g.Q, 0, 1, 0, 0
    for j in range(2, TERMS):
        h[0][j] = g.Q * h[0][j - 1] + g.P / 2 * h[0][j - 2]
        h[1][j] = g.Q * h[1][j - 1] + g.P / 2 * h[1][j - 2] + h[0][j - 1]
        h[2][j] = g.Q * h[2][j - 1] + g.P / 2 * h[2][j - 2] + h[0][j - 2] / 2


cdef void add_stirling(za_jet* k, const za_genf* g, double z, double sign) noexcept nogil:
    """Adds the Stirling remainder at m + z / d less that at m; with sign -1, the like for eta."""
    cdef double rate = g.A if sign > 0 else g.B, weight = g.q if sign > 0 else g.p
    cdef double u = g.d * rate, shrink = 1 / (1 + sign * z * rate), moved, still
    k.value += stirling(u * shrink, &moved) - stirling(u, &still)
    cdef double by_u = moved * shrink - still, by_rate = -moved * shrink * shrink * rate
    k.w += by_rate * sign * u
    k.Q += by_u * (weight * g.Q + sign * rate) + by_rate * z * rate
    k.P += by_u * (weight + 0.5) + by_rate * sign * z / 2


cdef za_jet log_mgf(const za_genf* g, double z) noexcept nogil:
    """ln E exp(z W) with its derivatives in z, Q and P; infinite where the moment does not exist."""
    cdef za_jet k = za_jet(0, 0, 0, 0)
    cdef double h[3][TERMS]
    cdef double a, b, da, db, term = z
    cdef int j
    if z * g.B >= 1 or z * g.A <= -1:
        return za_jet(INFINITY, NAN, NAN, NAN)
    if fabs(z * g.d) <= SERIES_REACH:
        powers(g, h)
        for j in range(TERMS):
            a = term / (j + 1)
            b = a * z / (j + 2)
            k = za_jet(k.value + b * h[0][j], k.w + a * h[0][j], k.Q + b * h[1][j], k.P + b * h[2][j])
            term *= -z
    else:
        a, b = psi(z * g.A, &da), psi(-z * g.B, &db)
        k.value = z * z * (g.q * a + g.p * b)
        k.w = (log1p(z * g.A) - log1p(-z * g.B)) / g.d
        k.Q = z * z * (g.q_Q * (a - b) + z * (g.q * g.q * da + g.p * g.p * db))
        k.P = z * z * (g.q_P * (a - b) + z / (2 * g.d) * (g.q * da - g.p * db))
    cdef double room = (1 + z * g.A) * (1 - z * g.B)
    k.value -= (log1p(z * g.A) + log1p(-z * g.B)) / 2
    k.w -= (g.Q - z * g.P) / (2 * room)
    k.Q -= z / (2 * room)
    k.P += z * z / (4 * room)
    add_stirling(&k, g, z, 1)
    add_stirling(&k, g, z, -1)
    return k


cdef void set_shape(za_genf* g, double sigma, double Q, double P) noexcept nogil:
    """Fills every constant, for the law without a shift."""
    cdef double h[3][TERMS]
    cdef double factorial = 1, by_sum, by_m, by_eta
    cdef int j
    memset(g, 0, sizeof(za_genf))
    g.sigma, g.Q, g.P = sigma, Q if fabs(Q) > 1e-50 else 0, P if fabs(P) > 1e-100 else 0
    g.d = sqrt(g.Q * g.Q + 2 * g.P)
    g.q = g.p = 0.5
    if g.d > 0:
        g.A = (g.d + fabs(g.Q)) / 2
        g.B = g.P / (2 * g.A)
        if g.Q < 0:
            g.A, g.B = g.B, g.A
        g.q, g.p, g.q_Q, g.q_P = g.A / g.d, g.B / g.d, g.P / g.d ** 3, -g.Q / (2 * g.d ** 3)
    if not (sigma > 0 and P >= 0 and g.d < INFINITY):
        g.d = g.A = g.B = 0
        g.constant = NAN
        return
    g.constant = stirling(g.P / 2, &by_sum) - stirling(g.d * g.A, &by_m) - stirling(g.d * g.B, &by_eta)
    g.constant -= log(2 * M_PI) / 2 + log(sigma)
    g.constant_Q = -by_m * (g.q * g.Q + g.A) - by_eta * (g.p * g.Q - g.B)
    g.constant_P = by_sum / 2 - by_m * (g.q + 0.5) - by_eta * (g.p + 0.5)
    powers(g, h)
    for j in range(ZA_TERMS):
        g.series[1][j] = h[0][j] / factorial
        factorial *= j + 2
        g.series[0][j] = h[0][j] / factorial
        g.series[2][j] = h[1][j] / factorial
        g.series[3][j] = h[2][j] / factorial


cdef void prepare_unit_mean(Rows* rows) noexcept nogil:
    cdef za_genf* g = <za_genf*> rows.constants
    set_shape(g, rows.coefficient[0], rows.coefficient[1], rows.coefficient[2])
    cdef za_jet k = log_mgf(g, g.sigma)
    g.shift, g.shift_sigma, g.shift_Q, g.shift_P = k.value, k.w, k.Q, k.P
    if not k.value < INFINITY:
        g.shift = NAN


cdef void positive_rows(Rows* rows, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The log-density of input 0 where the indicator, input 1, is set, and zero elsewhere."""
    cdef const double* x = rows.input[0] + start
    cdef const double* positive = rows.input[1] + start
    cdef double packed[6][ZA_BLOCK]
    cdef int where[ZA_BLOCK]
    cdef double* results[5]
    cdef double* outs[5]
    cdef Py_ssize_t n = stop - start, count = 0, t, i
    outs[0], outs[1] = rows.value + start, rows.partial[0] + start
    for i in range(2, 5):
        outs[i] = rows.partial[i] + start
    for t in range(n):
        packed[5][count], where[count] = x[t], t
        count += <Py_ssize_t> positive[t]
    if count == n:
        za_genf_rows(<za_genf*> rows.constants, x, outs, n)
        return
    for i in range(5):
        results[i] = packed[i]
    za_genf_rows(<za_genf*> rows.constants, packed[5], results, count)
    for t in range(n):
        outs[0][t] = 0 * x[t]  # an impossible mean voids the likelihood in a zero row too
    for i in range(1, 5):
        memset(outs[i], 0, n * sizeof(double))
    for t in range(count):
        for i in range(5):
            outs[i][where[t]] = packed[i][t]


cdef void genf_density(const void* law, const double* x, double** out, Py_ssize_t n) noexcept nogil:
    za_genf_rows(<const za_genf*> law, x, out, n)


cdef void genf_cell_rows(Rows* rows, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef za_genf* g = <za_genf*> rows.constants
    cdef Density density = Density(genf_density, g, g.sigma / max(g.d, 1.0) if g.sigma > 0 else 1.0, 3)
    cell_rows(&density, rows, start, stop)


if sizeof(za_genf) > sizeof((<Rows*> NULL).constants):
    raise ImportError("the constants of the generalized F do not fit in a row function")

genf = Function.of(positive_rows, 2, 3, prepare_unit_mean)
genf_cell = Function.of(genf_cell_rows, 3, 3, prepare_unit_mean)


def log_density(const double[::1] x, double sigma, double Q, double P):
    """The log-density of sigma W at x, and its derivatives in x, sigma, Q and P: five rows."""
    cdef za_genf g
    cdef double* outs[5]
    cdef Py_ssize_t start = 0, i
    result = np.empty((5, x.shape[0]))
    cdef double[:, ::1] view = result
    set_shape(&g, sigma, Q, P)
    with nogil:
        while start < x.shape[0]:
            for i in range(5):
                outs[i] = &view[i, start]
            za_genf_rows(&g, &x[start], outs, min(<Py_ssize_t> ZA_BLOCK, x.shape[0] - start))
            start += ZA_BLOCK
            if start % (ZA_BLOCK << 14) == 0:
                with gil:
                    PyErr_CheckSignals()
    return result


def log_moment(double z, double Q, double P):
    """ln E exp(z W), and its derivatives in z, Q and P."""
    cdef za_genf g
    set_shape(&g, 1, Q, P)
    cdef za_jet k = log_mgf(&g, z)
    return k.value, k.w, k.Q, k.P


def rates(double Q, double P):
    """A and B. The papers' shapes are 1 / m = A (A + B) and 1 / eta = B (A + B)."""
    cdef za_genf g
    set_shape(&g, 1, Q, P)
    return g.A, g.B
