from zastats._engine.machine cimport Rows

# Fills five arrays: the log-density of x, and its derivatives in x and in up to three shapes.
ctypedef void (*LogDensity)(const void* law, const double* x, double** out, Py_ssize_t n) noexcept nogil


ctypedef struct Density:
    LogDensity evaluate
    const void* law
    double scale  # roughly that on which the log-density bends
    int shapes


cdef void cell_rows(const Density* density, Rows* rows, Py_ssize_t start, Py_ssize_t stop) noexcept nogil
