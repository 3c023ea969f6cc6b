"""The non-linear pieces of the equations. Each gives a value and its partial derivatives, row by row."""

from libc.math cimport exp as c_exp
from libc.math cimport ceil, copysign, fabs, sqrt
from libc.math cimport log as c_log
from libc.math cimport pow as c_pow

from zastats._engine.machine cimport Function, Rows


cdef extern from "zastats/_engine/functions.h" nogil:
    void za_exp_rows(double*, const double*, double, Py_ssize_t)
    void za_log_rows(double*, double*, const double*, Py_ssize_t)
    void za_divide_rows(double*, double*, double*, const double*, const double*, Py_ssize_t)
    void za_log_expit_rows(double*, double*, const double*, Py_ssize_t)


cdef void exp_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t t
    za_exp_rows(r.value + start, r.input[0] + start, 1, stop - start)
    for t in range(start, stop):
        r.partial[0][t] = r.value[t]


cdef void log_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """NaN unless the input is positive, which is how a linear mean at or below zero voids a likelihood."""
    za_log_rows(r.value + start, r.partial[0] + start, r.input[0] + start, stop - start)


cdef void log_expit_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    za_log_expit_rows(r.value + start, r.partial[0] + start, r.input[0] + start, stop - start)


cdef void divide_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """a / b."""
    za_divide_rows(r.value + start, r.partial[0] + start, r.partial[1] + start, r.input[0] + start,
                   r.input[1] + start, stop - start)


cdef void deflate_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """a / exp(b)."""
    cdef Py_ssize_t t
    cdef double ratio
    za_exp_rows(r.partial[0] + start, r.input[1] + start, -1, stop - start)
    for t in range(start, stop):
        ratio = r.input[0][t] * r.partial[0][t]
        r.value[t], r.partial[1][t] = ratio, -ratio


cdef void kinked_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """(|eps - b| + c (eps - b)) ** delta, as |eps - b| ** delta times a weight for each side of the kink.

    A positive `width` rounds the kink off. Exactly on it, and in c where that flattens a side, the slope is 0.
    """
    cdef double b = r.coefficient[0], delta = r.coefficient[2], width = r.coefficient[3]
    cdef double gap, square, logarithm, power, root, right, weight, slope
    cdef const double* sides = r.constants
    cdef Py_ssize_t t
    for t in range(start, stop):
        gap = r.input[0][t] - b
        square = gap * gap + width * width
        if square == 0:
            r.value[t] = r.partial[0][t] = r.partial[1][t] = r.partial[2][t] = r.partial[3][t] = 0
            continue
        logarithm, root = c_log(square) / 2, sqrt(square)
        power, right = c_exp(delta * logarithm), (1 + gap / root) / 2
        weight = right * sides[0] + (1 - right) * sides[3]
        slope = power * (delta * gap * weight + (sides[0] - sides[3]) * width * width / (2 * root)) / square
        r.value[t], r.partial[0][t], r.partial[1][t] = power * weight, slope, -slope
        r.partial[2][t] = power * (right * sides[1] - (1 - right) * sides[4])
        r.partial[3][t] = power * (logarithm * weight + right * sides[2] + (1 - right) * sides[5])


cdef void prepare_kink(Rows* r) noexcept nogil:
    """(1 + c) ** delta and its derivatives in the base and in delta, then the same for 1 - c."""
    cdef double base, power, delta = r.coefficient[2]
    cdef int i
    for i in range(0, 6, 3):
        base = 1 - r.coefficient[1] if i else 1 + r.coefficient[1]
        if base != 0:
            power = c_pow(base, delta)
            r.constants[i], r.constants[i + 1] = power, delta * power / base
            r.constants[i + 2] = power * c_log(fabs(base))


cdef inline void raise_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop, double power, double slope) noexcept nogil:
    """|x| ** power with the sign of x, so that a negative mean shows. `slope` is the power's in the coefficient."""
    cdef Py_ssize_t t
    cdef double x, logarithm, value
    for t in range(start, stop):
        x = r.input[0][t]
        if x == 0:
            r.value[t] = r.partial[0][t] = r.partial[1][t] = 0
            continue
        logarithm = c_log(fabs(x))
        value = copysign(c_exp(power * logarithm), x)
        r.value[t], r.partial[0][t], r.partial[1][t] = value, power * value / x, slope * logarithm * value


cdef void power_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    raise_rows(r, start, stop, r.coefficient[0], 1)


cdef void inverse_power_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef double power = 1 / r.coefficient[0]
    raise_rows(r, start, stop, power, -power * power)


cdef void surprise_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """(I - p) / sqrt(p (1 - p)) from the logit of p and the indicator I, which has no derivative."""
    cdef Py_ssize_t t
    cdef double sign, size
    for t in range(start, stop):
        sign = 2 * r.input[1][t] - 1
        size = c_exp(-0.5 * sign * r.input[0][t])
        r.value[t], r.partial[0][t] = sign * size, -0.5 * size


cdef void excess_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """max(y / unit - 1, 0), for data only: it gives no derivatives."""
    cdef Py_ssize_t t
    cdef double inverse = 1 / r.coefficient[0]
    for t in range(start, stop):
        r.value[t] = max(r.input[0][t] * inverse - 1, 0.0)


cdef void standardize_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """(a - b) / sqrt(h) where the indicator, input 3, is set, and 0 elsewhere. NaN unless h is positive."""
    cdef Py_ssize_t t
    cdef double inverse, weight, z
    for t in range(start, stop):
        inverse = 1 / r.input[2][t]
        weight = r.input[3][t] * sqrt(inverse)
        z = (r.input[0][t] - r.input[1][t]) * weight
        r.value[t], r.partial[0][t], r.partial[1][t], r.partial[2][t] = z, weight, -weight, -0.5 * z * inverse


cdef void standardize_log_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The same from ln h."""
    cdef Py_ssize_t t
    cdef double weight, z
    for t in range(start, stop):
        weight = c_exp(-0.5 * r.input[2][t]) if r.input[3][t] != 0 else 0
        z = (r.input[0][t] - r.input[1][t]) * weight
        r.value[t], r.partial[0][t], r.partial[1][t], r.partial[2][t] = z, weight, -weight, -0.5 * z


cdef void square_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """(a - b) ** 2 where the indicator, input 2, is set, and 0 elsewhere."""
    cdef Py_ssize_t t
    cdef double gap
    for t in range(start, stop):
        gap = (r.input[0][t] - r.input[1][t]) * r.input[2][t]
        r.value[t], r.partial[0][t], r.partial[1][t] = gap * gap, 2 * gap, -2 * gap


cdef void magnitude_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """|z|. Within twice the coefficient of 0, a smooth quartic stands in, but for z = 0, a zero row."""
    cdef Py_ssize_t t
    cdef double z, u, width = 2 * r.coefficient[0]
    for t in range(start, stop):
        z = r.input[0][t]
        if fabs(z) < width and z != 0:
            u = z / width
            r.value[t], r.partial[0][t] = width * (3 + u * u * (6 - u * u)) / 8, u * (3 - u * u) / 2
        else:
            r.value[t], r.partial[0][t] = fabs(z), copysign(1, z)


cdef void root_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t t
    cdef double value
    for t in range(start, stop):
        value = sqrt(r.input[0][t])
        r.value[t], r.partial[0][t] = value, 0.5 / value


cdef void below_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """1 where a < b and 0 elsewhere, for data and simulation only: it gives no derivatives."""
    cdef Py_ssize_t t
    for t in range(start, stop):
        r.value[t] = 1.0 if r.input[0][t] < r.input[1][t] else 0.0


cdef void nearest_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """The multiple of b nearest to a, and at least c times b. A negative a stays. For simulation only."""
    cdef Py_ssize_t t
    cdef double value, step
    for t in range(start, stop):
        value, step = r.input[0][t], r.input[1][t]
        r.value[t] = step * max(ceil(value / step - 0.5), r.input[2][t]) + 0.0 if value >= 0 else value


cdef void mask_rows(Rows* r, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    """a where the indicator b is set and 0 elsewhere, even if a has overflowed. For simulation only."""
    cdef Py_ssize_t t
    cdef double value
    for t in range(start, stop):
        value = r.input[0][t]
        r.value[t] = value if r.input[1][t] != 0 else 0.0


exp = Function.of(exp_rows, 1, 0, NULL)
log = Function.of(log_rows, 1, 0, NULL)
log_expit = Function.of(log_expit_rows, 1, 0, NULL)
divide = Function.of(divide_rows, 2, 0, NULL)
deflate = Function.of(deflate_rows, 2, 0, NULL)
kinked = Function.of(kinked_rows, 1, 4, prepare_kink)
power = Function.of(power_rows, 1, 1, NULL)
inverse_power = Function.of(inverse_power_rows, 1, 1, NULL)
surprise = Function.of(surprise_rows, 2, 0, NULL)
excess = Function.of(excess_rows, 1, 1, NULL)
below = Function.of(below_rows, 2, 0, NULL)
nearest = Function.of(nearest_rows, 3, 0, NULL)
mask = Function.of(mask_rows, 2, 0, NULL)
standardize = Function.of(standardize_rows, 4, 0, NULL)
standardize_log = Function.of(standardize_log_rows, 4, 0, NULL)
square = Function.of(square_rows, 3, 0, NULL)
magnitude = Function.of(magnitude_rows, 1, 1, NULL)
root = Function.of(root_rows, 1, 0, NULL)
