"""Runs a compiled program over a series, one cache-sized block of rows at a time, without the GIL.

A pass owns a workspace of buffers. Each holds `history` rows of the last block, then the current block, so a
lag is a negative offset. When it simulates, a block is one row of many paths, and a lag goes back a whole
block. A machine itself never changes: threads and models may share one.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stddef cimport ptrdiff_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memmove
from libc.time cimport CLOCKS_PER_SEC, clock, clock_t

import numpy as np


cdef extern from "zastats/_engine/blocks.h" nogil:
    ctypedef struct za_product:
        double weight
        ptrdiff_t coefficient, a, b

    bint za_avx2()
    void za_combine(double*, const za_product*, ptrdiff_t, const double*, const double*, ptrdiff_t)
    void za_recur1(double*, const double*, const double*, double, ptrdiff_t)
    void za_recur4(double**, double**, const double*, ptrdiff_t)
    void za_recur_pair(double*, const ptrdiff_t**, const ptrdiff_t*, ptrdiff_t)
    void za_recur_coupled(double*, double*, const ptrdiff_t*, ptrdiff_t, ptrdiff_t, ptrdiff_t,
                          const ptrdiff_t*, ptrdiff_t)
    void za_sums(double*, const double*, const ptrdiff_t*, ptrdiff_t, ptrdiff_t)
    void za_gram(double*, const double*, const ptrdiff_t*, ptrdiff_t, ptrdiff_t)

# A derivative that decays geometrically would end among the subnormal numbers, which are slow, and stay.
cdef double NEGLIGIBLE = 1e-150

cdef double WORK_PER_LOOK = 2 ** 19  # operations on one number, between two looks at the clock
cdef double PATIENCE = 0.05  # seconds between two looks for a signal

cdef enum Operation:
    LOAD, COMBINE, CALL, RECUR, SERIAL, COUPLED

# `steps.py` says what each operation does. Lists of buffers are runs of `Machine.cells`.
ctypedef struct Step:
    Operation operation
    ptrdiff_t out, count, lags, held, held_at, slot, width
    bint continues
    const ptrdiff_t* cells
    const za_product* products
    Evaluate evaluate
    Prepare prepare

ctypedef struct Pass:
    double* work
    double* tile  # scratch of a coupled recursion
    const double* coefficients
    void* memory
    Rows* calls
    const double** data
    ptrdiff_t first  # the row of the series at which the block begins
    bint starting  # whether any row of the block is in a start-up
    ptrdiff_t age[ZA_BLOCK]  # rows since the last start, filled where `starting`
    double unwatched  # the work since the last look at the clock
    clock_t heeded  # when signals were last handled; 0 before the first look


BLOCK = ZA_BLOCK


def instruction_set():
    """The vector instructions in use."""
    return "AVX2" if za_avx2() else "baseline"


cdef class Function:
    """A compiled function of one row that also gives its partial derivatives."""

    @staticmethod
    cdef Function of(Evaluate evaluate, int inputs, int coefficients, Prepare prepare):
        if inputs + coefficients > MAX_ARGUMENTS:
            raise ValueError("a row function has too many arguments")
        cdef Function function = Function.__new__(Function)
        function.evaluate, function.prepare = evaluate, prepare
        function.inputs, function.coefficients = inputs, coefficients
        return function


cdef inline void combine_row(const Step* step, const Pass* state, ptrdiff_t t) noexcept nogil:
    cdef double total = 0, factor
    cdef const za_product* product
    cdef ptrdiff_t i
    if state.starting and state.age[t] < step.held:
        total = state.coefficients[step.held_at]
    else:
        for i in range(step.count):
            product = step.products + i
            factor = product.weight * state.coefficients[product.coefficient]
            if product.b >= 0:
                factor *= state.work[product.b + t]
            total += factor * state.work[product.a + t]
    state.work[step.out + t] = total


cdef void recur_rows(const Step* step, const Pass* state, ptrdiff_t n) noexcept nogil:
    """The general linear recursion: any lags, with start-ups."""
    cdef const ptrdiff_t* lags = step.cells + 3 * step.count
    cdef const ptrdiff_t* column
    cdef double* work = state.work
    cdef ptrdiff_t t, i, j, lag
    cdef double total
    for t in range(n):
        for i in range(step.count):
            column = step.cells + 3 * i
            if state.starting and state.age[t] < step.held:
                total = state.coefficients[column[2]]
            else:
                total = work[column[1] + t]
                for j in range(step.lags):
                    lag = lags[2 * j]
                    if step.continues or lag <= t:
                        total += work[lags[2 * j + 1] + t] * work[column[0] + t - lag]
            work[column[0] + t] = total


cdef void recur(const Step* step, const Pass* state, ptrdiff_t n) noexcept nogil:
    cdef const ptrdiff_t* lags = step.cells + 3 * step.count
    if state.starting or step.lags != 1 or lags[0] != 1:
        recur_rows(step, state, n)
        return
    cdef double* slope = state.work + lags[1]
    cdef double* outs[4]
    cdef double* sources[4]
    cdef ptrdiff_t done = 0, i, j
    while done < step.count:
        for i in range(4):
            j = min(done + i, step.count - 1)
            outs[i], sources[i] = state.work + step.cells[3 * j], state.work + step.cells[3 * j + 1]
        if step.continues and step.count - done > 1:
            za_recur4(outs, sources, slope, n)
            done += 4
        else:
            za_recur1(outs[0], sources[0], slope, (outs[0] - 1)[0] if step.continues else 0, n)
            done += 1


cdef void recur_coupled(const Step* step, Pass* state, ptrdiff_t n) noexcept nogil:
    """Where `slot` is not 0, the cells from there on describe a pair: four slopes, then the columns."""
    cdef const ptrdiff_t* columns[3]
    cdef ptrdiff_t done, i
    if state.starting or not step.slot:
        za_recur_coupled(state.work, state.tile, step.cells, step.count, step.width, step.lags,
                         &state.age[0] if state.starting else NULL, n)
        return
    for done in range(0, step.width, 3):
        for i in range(3):
            columns[i] = step.cells + step.slot + 4 + 4 * min(done + i, step.width - 1)
        za_recur_pair(state.work, columns, step.cells + step.slot, n)


cdef void run_serially(const Step* steps, ptrdiff_t count, Pass* state, ptrdiff_t n) noexcept nogil:
    cdef ptrdiff_t t, i
    for t in range(n):
        for i in range(count):
            if steps[i].operation == COMBINE:
                combine_row(steps + i, state, t)
            else:
                steps[i].evaluate(state.calls + steps[i].slot, t, t + 1)


cdef void run_steps(const Step* step, const Step* end, Pass* state, ptrdiff_t n) noexcept nogil:
    cdef ptrdiff_t t
    cdef double* out
    while step < end:
        out = state.work + step.out
        if step.operation == LOAD:
            memcpy(out, state.data[step.slot] + state.first, n * sizeof(double))
        elif step.operation == COMBINE:
            za_combine(out, step.products, step.count, state.work, state.coefficients, n)
            if state.starting and step.held:
                for t in range(n):
                    if state.age[t] < step.held:
                        out[t] = state.coefficients[step.held_at]
        elif step.operation == CALL:
            step.evaluate(state.calls + step.slot, 0, n)
        elif step.operation == RECUR:
            recur(step, state, n)
        elif step.operation == COUPLED:
            recur_coupled(step, state, n)
        else:
            run_serially(step + 1, step.count, state, n)
            step += step.count
        step += 1


cdef void bind_call(const Step* step, Pass* state) noexcept nogil:
    """Points a function at this pass's buffers. Its cells: inputs, coefficients, then partials."""
    cdef Rows* rows = state.calls + step.slot
    cdef ptrdiff_t inputs = step.lags, i
    rows.value = state.work + step.out
    for i in range(step.count):
        if i < inputs:
            rows.input[i] = state.work + step.cells[i]
        else:
            rows.coefficient[i - inputs] = state.coefficients[step.cells[i]]
        rows.partial[i] = state.work + step.cells[step.count + i]
    if step.prepare:
        step.prepare(rows)


cdef inline void fill(double* out, double value, ptrdiff_t n) noexcept nogil:
    cdef ptrdiff_t t
    for t in range(n):
        out[t] = value


cdef inline int heed_signals(Pass* state, double work) except -1 nogil:
    """Lets Ctrl-C through. A short pass never reads the clock, and a long one seldom waits for the GIL."""
    state.unwatched += work
    if state.unwatched < WORK_PER_LOOK:
        return 0
    cdef clock_t now = clock()
    state.unwatched = 0
    if not state.heeded:
        state.heeded = now
    elif not 0 <= now - state.heeded < PATIENCE * CLOCKS_PER_SEC:
        state.heeded = now
        with gil:
            PyErr_CheckSignals()
    return 0


cdef void close_pass(Pass* state) noexcept nogil:
    free(state.memory)
    free(state.data)
    free(state.calls)


cdef class Machine:
    """A `steps.Listing`, ready to run."""

    cdef Step* steps
    cdef za_product* products
    cdef ptrdiff_t* cells
    cdef ptrdiff_t n_steps, n_products, n_cells, n_calls, n_once, n_data, n_coefficients
    cdef ptrdiff_t history, stride, buffers, longest_hold, lag_size, tile_size
    cdef double row_work  # roughly, the operations in one row
    cdef const ptrdiff_t[::1] carried, outputs

    def __cinit__(self, listing):
        steps = listing.once + listing.each_block
        self.history, self.buffers = listing.history, listing.buffers
        self.lag_size = ZA_BLOCK if listing.across_paths else 1
        self.stride = (self.history * self.lag_size + 7) // 8 * 8 + ZA_BLOCK
        self.n_once = len(listing.once)
        self.n_data, self.n_coefficients = len(listing.data), len(listing.coefficients)
        size = sum([step.size for step in steps]) + 1
        self.steps = <Step*> calloc(len(steps) + 1, sizeof(Step))
        self.products = <za_product*> calloc(size, sizeof(za_product))
        self.cells = <ptrdiff_t*> calloc(size, sizeof(ptrdiff_t))
        if not (self.steps and self.products and self.cells):
            raise MemoryError
        for step in steps:
            self.append(step)
        self.carried = np.array([self.offset((buffer, 0)) for buffer in listing.carried], dtype=np.intp)
        self.outputs = np.array([self.offset(operand) for operand in listing.outputs], dtype=np.intp)
        self.row_work = size + 20 * self.n_calls + len(listing.carried) * self.history

    def __dealloc__(self):
        free(self.steps)
        free(self.products)
        free(self.cells)

    cdef ptrdiff_t offset(self, operand) except -1:
        buffer, lag = operand
        return (buffer + 1) * self.stride - ZA_BLOCK - lag * self.lag_size

    cdef int append(self, source) except -1:
        cdef Step* step = self.steps + self.n_steps
        cdef za_product* product
        cdef Function function
        self.n_steps += 1
        step.cells, step.products = self.cells + self.n_cells, self.products + self.n_products
        kind, cells = type(source).__name__, []
        if kind == "Load":
            step.operation, step.out, step.slot = LOAD, self.offset(source.out), source.column
        elif kind == "Combine":
            step.operation, step.out, step.count = COMBINE, self.offset(source.out), len(source.products)
            step.held, step.held_at = source.held, source.held_at
            for weight, coefficient, operands in source.products:
                product = self.products + self.n_products
                self.n_products += 1
                product.weight, product.coefficient = weight, coefficient
                product.a = self.offset(operands[0] if operands else (0, 0))
                product.b = self.offset(operands[1]) if len(operands) > 1 else -1
        elif kind == "Apply":
            function = source.function
            step.operation, step.out, step.slot = CALL, self.offset(source.out), self.n_calls
            step.evaluate, step.prepare = function.evaluate, function.prepare
            step.count, step.lags = function.inputs + function.coefficients, function.inputs
            self.n_calls += 1
            cells += [self.offset(operand) for operand in source.inputs]
            cells += source.coefficients
            cells += [self.offset(operand) for operand in source.partials]
        elif kind == "Recur":
            step.operation, step.count, step.lags = RECUR, len(source.columns), len(source.slopes)
            step.held, step.continues = source.held, source.continues
            for out, drive, held_at in source.columns:
                cells += [self.offset(out), self.offset(drive), held_at]
            for lag, slope in source.slopes:
                cells += [lag, self.offset(slope)]
        elif kind == "Coupled":
            step.operation, step.count, step.width = COUPLED, len(source.strands), len(source.strands[0].outs)
            for outs, drives, slopes, held, unit in source.strands:
                cells += [held, unit, len(drives), len(slopes)] + [self.offset(out) for out in outs]
                for column, drive in drives:
                    cells += [column, self.offset(drive)]
                for origin, lag, slope in slopes:
                    cells += [origin, lag, self.offset(slope)]
                    step.lags = max(step.lags, lag)
                step.held = max(step.held, held)
            step.slot = len(cells) if source.pair else 0
            cells += [self.offset(operand) for operand in source.pair]
            self.tile_size = max(self.tile_size, (step.lags + 8) * step.count * (step.width + 15))
        else:
            step.operation, step.count = SERIAL, source.length
        for cell in cells:
            self.cells[self.n_cells] = cell
            self.n_cells += 1
        self.longest_hold = max(self.longest_hold, step.held)
        return 0

    cdef int open_pass(self, Pass* state, const double* coefficients) except -1:
        """Makes the workspace, and runs the steps that are the same in every row."""
        cdef ptrdiff_t i
        state.memory = calloc(self.buffers * self.stride + self.tile_size + 8, sizeof(double))
        state.data = <const double**> calloc(self.n_data + 1, sizeof(double*))
        state.calls = <Rows*> calloc(self.n_calls + 1, sizeof(Rows))
        if not (state.memory and state.data and state.calls):
            raise MemoryError
        state.work = <double*> ((<size_t> state.memory + 63) & ~(<size_t> 63))
        state.tile = state.work + self.buffers * self.stride
        state.coefficients, state.first, state.starting = coefficients, 0, False
        state.unwatched, state.heeded = 0, 0
        for i in range(self.stride):
            state.work[i] = 1  # buffer 0
        for i in range(self.n_steps):
            if self.steps[i].operation == CALL:
                bind_call(self.steps + i, state)
        run_steps(self.steps, self.steps + self.n_once, state, ZA_BLOCK)
        return 0

    def run_paths(self, const double[::1] coefficients, data, const ptrdiff_t[::1] ages,
                  const double[:, :, ::1] past, double[:, :, ::1] out):
        """Advances up to `BLOCK` paths together and fills `out`, which is outputs by rows by paths.

        Each of `data` is rows by paths, or has one column for all. `ages` counts each row's distance from the
        last start. `past` holds the rows before the first, oldest first, for each carried buffer: in one column
        too, or by paths.
        """
        cdef ptrdiff_t n = ages.shape[0], width = out.shape[2], i, j, t
        cdef str misfit = "the arrays do not have the shapes that this program was compiled for"
        if (self.lag_size == 1 or coefficients.shape[0] != self.n_coefficients or len(data) != self.n_data
                or out.shape[0] != self.outputs.shape[0] or out.shape[1] != n or not 0 < width <= ZA_BLOCK
                or past.shape[0] != self.carried.shape[0] or past.shape[1] != self.history
                or past.shape[2] not in (1, width)):
            raise ValueError(misfit)
        cdef bytearray flags = bytearray(self.n_data)
        cdef char* by_path = flags
        cdef const double[:, ::1] column
        cdef const Step* step
        cdef double* buffer
        cdef Pass state
        try:
            self.open_pass(&state, &coefficients[0])
            for i in range(self.n_data):
                column = data[i]
                if column.shape[0] != n or column.shape[1] not in (1, width):
                    raise ValueError(misfit)
                state.data[i], by_path[i] = &column[0, 0], column.shape[1] == width
            with nogil:
                for i in range(past.shape[0]):
                    for j in range(self.history):
                        buffer = state.work + self.carried[i] - (self.history - j) * ZA_BLOCK
                        if past.shape[2] == width:
                            memcpy(buffer, &past[i, j, 0], width * sizeof(double))
                        else:
                            fill(buffer, past[i, j, 0], width)
                for t in range(n):
                    heed_signals(&state, self.row_work * (width + 4))
                    for i in range(self.n_once, self.n_steps):
                        step = self.steps + i
                        buffer = state.work + step.out
                        if step.operation == LOAD and by_path[step.slot]:
                            memcpy(buffer, state.data[step.slot] + t * width, width * sizeof(double))
                        elif step.operation == LOAD:
                            fill(buffer, state.data[step.slot][t], width)
                        elif ages[t] < step.held:
                            fill(buffer, state.coefficients[step.held_at], width)
                        else:
                            run_steps(step, step + 1, &state, width)
                    for i in range(out.shape[0]):
                        memcpy(&out[i, t, 0], state.work + self.outputs[i], width * sizeof(double))
                    for i in range(past.shape[0]):
                        buffer = state.work + self.carried[i]
                        for j in range(self.history, 0, -1):
                            memcpy(buffer - j * ZA_BLOCK, buffer - (j - 1) * ZA_BLOCK, width * sizeof(double))
        finally:
            close_pass(&state)

    def run(self, const double[::1] coefficients, data, const ptrdiff_t[::1] starts,
            double[::1] totals, double[:, ::1] gram=None, double[:, ::1] rows=None):
        """Makes one pass over the columns `data`, whose recursions begin anew at the rows `starts`.

        Adds each output's sum to `totals`. Where given, adds the inner products of all outputs but the first
        to `gram`, and writes each output to a row of `rows`.
        """
        cdef ptrdiff_t k = self.outputs.shape[0], n = len(data[0]), i, j
        if (coefficients.shape[0] != self.n_coefficients or len(data) != self.n_data or totals.shape[0] != k
                or self.lag_size != 1 or starts.shape[0] == 0 or starts[0] != 0
                or any([len(values) != n for values in data])
                or (gram is not None and (gram.shape[0] != k - 1 or gram.shape[1] != k - 1))
                or (rows is not None and (rows.shape[0] != k or rows.shape[1] != n))):
            raise ValueError("the arrays do not have the shapes that this program was compiled for")
        cdef const double[::1] column
        cdef Pass state
        try:
            self.open_pass(&state, &coefficients[0])
            for i in range(self.n_data):
                column = data[i]
                state.data[i] = &column[0]
            with nogil:
                self.sweep(&state, n, &starts[0], starts.shape[0], &totals[0],
                           &gram[0, 0] if gram is not None else NULL,
                           &rows[0, 0] if rows is not None else NULL)
        finally:
            close_pass(&state)
        if gram is not None:
            for i in range(k - 1):
                for j in range(i):
                    gram[j, i] = gram[i, j]

    cdef int sweep(self, Pass* state, ptrdiff_t n, const ptrdiff_t* starts, ptrdiff_t n_starts,
                   double* totals, double* gram, double* rows) except -1 nogil:
        cdef ptrdiff_t k = self.outputs.shape[0], segment = 0, size, i, t
        cdef const ptrdiff_t* outputs = &self.outputs[0]
        cdef double* buffer
        cdef double lost = 0, block, total
        while state.first < n:
            size = min(<ptrdiff_t> ZA_BLOCK, n - state.first)
            state.starting = (state.first - starts[segment] < self.longest_hold
                              or (segment + 1 < n_starts and starts[segment + 1] < state.first + size))
            if state.starting:
                for t in range(size):
                    if segment + 1 < n_starts and starts[segment + 1] == state.first + t:
                        segment += 1
                    state.age[t] = state.first + t - starts[segment]
            run_steps(self.steps + self.n_once, self.steps + self.n_steps, state, size)

            # The first output is a likelihood, compared between passes: its sum is compensated.
            block = -lost
            za_sums(&block, state.work, outputs, 1, size)
            total = totals[0] + block
            lost = (total - totals[0]) - block
            totals[0] = total
            za_sums(totals + 1, state.work, outputs + 1, k - 1, size)
            if gram:
                za_gram(gram, state.work, outputs + 1, k - 1, size)
            if rows:
                for i in range(k):
                    memcpy(rows + i * n + state.first, state.work + outputs[i], size * sizeof(double))

            for i in range(self.carried.shape[0]):
                buffer = state.work + self.carried[i] - self.history
                memmove(buffer, buffer + size, self.history * sizeof(double))
                for t in range(self.history):
                    if fabs(buffer[t]) < NEGLIGIBLE:
                        buffer[t] = 0
            state.first += size
            heed_signals(state, (self.row_work + (k * k if gram else k)) * size)
        return 0
