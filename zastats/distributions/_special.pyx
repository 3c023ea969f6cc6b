"""Special functions for the laws that mix, or whose shape changes from row to row."""

from libc.math cimport INFINITY, M_PI, NAN, exp, expm1, log, log1p, sqrt
from libc.stdint cimport uint64_t

from zastats._engine.machine cimport Function, Rows
from zastats.distributions._cells cimport Density, cell_rows


cdef extern from "zastats/_engine/functions.h" nogil:
    void za_exp_block(double*, const double*, double, Py_ssize_t)

cdef extern from "zastats/distributions/_special.h" nogil:
    void za_log_add_rows(double*, double*, double*, const double*, const double*, Py_ssize_t)


cdef double stirling(double u, double* slope) noexcept nogil:
    """ln Gamma(1 / u) less Stirling's approximation to it, and the derivative in u. It is 0 at u = 0."""
    cdef double value = 0, by_m = 0, first = u, m = 1 / u, v
    while m < 16:
        value += (m + 0.5) * log1p(1 / m) - 1
        by_m += log1p(1 / m) - (m + 0.5) / (m * (m + 1))
        m += 1
        u = 1 / m
    v = u * u
    value += u * (1.0 / 12 - v * (1.0 / 360 - v * (1.0 / 1260 - v * (1.0 / 1680 - v * (1.0 / 1188)))))
    slope[0] = 1.0 / 12 - v * (1.0 / 120 - v * (1.0 / 252 - v * (1.0 / 240 - v * (1.0 / 132))))
    if u != first:
        slope[0] = (slope[0] * v - by_m) / (first * first)
    return value


cdef void log_add_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    za_log_add_rows(r.value + start, r.partial[0] + start, r.partial[1] + start,
                    r.input[0] + start, r.input[1] + start, stop - start)


cdef void log_gamma_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """ln Gamma(x), from Stirling's series at an argument of 16 or more."""
    cdef double x, product, harmonic, remainder, slope, logarithm
    cdef Py_ssize_t t
    for t in range(start, stop):
        x, product, harmonic = r.input[0][t] if r.input[0][t] > 0 else NAN, 1, 0
        while x < 16:
            product, harmonic, x = product * x, harmonic * x + product, x + 1
        remainder, logarithm = stirling(1 / x, &slope), log(x)
        r.value[t] = (x - 0.5) * logarithm - x + log(2 * M_PI) / 2 + remainder - log(product)
        r.partial[0][t] = logarithm - 0.5 / x - slope / (x * x) - harmonic / product


cdef void inverse_gaussian_density(const void* law, const double* x, double** out, Py_ssize_t n) noexcept nogil:
    """Of ln(error) under `MixInvGauss(shape, p)`."""
    cdef double shape = (<const double*> law)[0], p = (<const double*> law)[1], mean = 1 + p / shape
    cdef double constant = log(shape / (2 * M_PI)) / 2, shift = log(mean), u, y, bend, tilt, slope
    cdef Py_ssize_t t
    for t in range(n):
        u = x[t] + shift
        y = exp(u)
        bend, tilt = (y - 1) * (1 - 1 / y) / 2, 1 - p + p * y
        slope = p * y / tilt - 0.5 - shape * (y - 1 / y) / 2
        out[0][t], out[1][t] = constant - u / 2 - shape * bend + (log(tilt) if p != 0 else 0), slope
        out[2][t] = (0.5 - slope * p / (shape + p)) / shape - bend
        out[3][t], out[4][t] = (y - 1) / tilt + slope / (shape + p), 0


cdef void inverse_gaussian_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """That log-density where input 1 is set, and zero elsewhere."""
    cdef double spare
    cdef double* out[5]
    cdef Py_ssize_t t
    for t in range(start, stop):
        if r.input[1][t] == 0:
            r.value[t] = 0 * r.input[0][t]  # an impossible mean voids the likelihood in a zero row too
            r.partial[0][t] = r.partial[2][t] = r.partial[3][t] = 0
        else:
            out[:] = [r.value + t, r.partial[0] + t, r.partial[2] + t, r.partial[3] + t, &spare]
            inverse_gaussian_density(r.coefficient, r.input[0] + t, out, 1)


cdef void inverse_gaussian_cell_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Density density = Density(inverse_gaussian_density, &r.coefficient[0], 1 / sqrt(max(r.coefficient[0], 1.0)), 2)
    cell_rows(&density, r, start, stop)


cdef void gamma_density(const void* law, const double* x, double** out, Py_ssize_t n) noexcept nogil:
    """Of ln(error) under the gamma law. `law` holds the shape, then the constant and its derivative."""
    cdef const double* own = <const double*> law
    cdef Py_ssize_t t
    za_exp_block(out[1], x, 1, n)
    for t in range(n):
        out[3][t] = expm1(x[t]) if own[0] > 100 else out[1][t] - 1
        out[2][t] = x[t] - out[3][t]
        out[0][t], out[1][t] = own[0] * out[2][t] + own[1], -own[0] * out[3][t]
        out[2][t] += own[2]
        out[3][t] = out[4][t] = 0


cdef void gamma_cell_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The shape is a fourth input. Rows in a run of one shape go together."""
    cdef double[3] law
    cdef double shape, slope
    cdef Density density
    cdef Py_ssize_t end
    while start < stop:
        shape, end = r.input[3][start], start + 1
        while end < stop and r.input[3][end] == shape:
            end += 1
        shape = shape if 0 < shape < INFINITY else NAN
        law[0], law[1] = shape, log(shape / (2 * M_PI)) / 2 - stirling(1 / shape, &slope)
        law[2] = (0.5 + slope / shape) / shape
        density = Density(gamma_density, &law[0], 1 / sqrt(shape) if shape > 1 else 1.0, 1)
        cell_rows(&density, r, start, end)
        start = end


cdef inline double next_uniform(uint64_t* state) noexcept nogil:
    """SplitMix64 (Steele, Lea and Flood 2014), strictly between 0 and 1."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return (((z ^ (z >> 31)) >> 12) + 0.5) / 4503599627370496.0


cdef void log_gamma_draw_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The logarithm of a gamma variate of mean 1 and variance v (Marsaglia and Tsang 2000).

    v is known only within a simulation, so a uniform draw seeds the few numbers that each row needs.
    """
    cdef double v, d, x, y, radius, cube, log_cube
    cdef uint64_t state
    cdef Py_ssize_t t
    for t in range(start, stop):
        v, state = r.input[1][t], <uint64_t> (r.input[0][t] * 9007199254740992.0)
        if not 1e-300 < v < INFINITY:
            r.value[t] = NAN
            continue
        d = 1 / v + (2.0 / 3 if v > 1 else -1.0 / 3)
        while True:
            x, y = 2 * next_uniform(&state) - 1, 2 * next_uniform(&state) - 1
            radius = x * x + y * y
            if radius >= 1:
                continue
            x *= sqrt(-2 * log(radius) / radius)
            y = x / sqrt(9 * d)
            if y <= -1:
                continue
            cube, log_cube, radius = y * (3 + y * (3 + y)), 3 * log1p(y), next_uniform(&state)
            if radius < 1 - 0.0331 * x * x * x * x or log(radius) < x * x / 2 + d * (log_cube - cube):
                break
        r.value[t] = log(d * v) + log_cube + (v * log(next_uniform(&state)) if v > 1 else 0)


log_add = Function.of(log_add_rows, 2, 0, NULL)
log_gamma = Function.of(log_gamma_rows, 1, 0, NULL)
inverse_gaussian = Function.of(inverse_gaussian_rows, 2, 2, NULL)
inverse_gaussian_cell = Function.of(inverse_gaussian_cell_rows, 3, 2, NULL)
gamma_cell = Function.of(gamma_cell_rows, 4, 0, NULL)
log_gamma_draw = Function.of(log_gamma_draw_rows, 2, 0, NULL)
