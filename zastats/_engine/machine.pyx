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
    double za_combine_row(const za_product*, const double*, ptrdiff_t, const double*)
    void za_first_order_1(double**, double**, const double*, const double*, ptrdiff_t)
    void za_first_order_3(double**, double**, const double*, const double*, ptrdiff_t)
    void za_second_order_1(double**, double**, const double*, const double*, const double*, ptrdiff_t)
    void za_second_order_5(double**, double**, const double*, const double*, const double*, ptrdiff_t)
    void za_inner(double*, const double*, const double*, const double*, ptrdiff_t)
    void za_reverse(double*, const double*, ptrdiff_t)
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
    double* scalars  # each product's weight times its coefficient
    void* memory
    Rows* calls
    const double** data
    ptrdiff_t first  # the row of the series at which the block begins
    ptrdiff_t mirror  # in a backward pass the series' last row, and otherwise -1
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


cdef void recur_rows(const Step* step, const Pass* state, ptrdiff_t start, ptrdiff_t stop) noexcept nogil:
    """A linear recursion with any lags."""
    cdef const ptrdiff_t* lags = step.cells + 3 * step.count
    cdef const ptrdiff_t* column
    cdef double* work = state.work
    cdef ptrdiff_t t, i, j, lag
    cdef double total
    for t in range(start, stop):
        for i in range(step.count):
            column = step.cells + 3 * i
            total = work[column[1] + t]
            for j in range(step.lags):
                lag = lags[2 * j]
                if step.continues or lag <= t:
                    total += work[lags[2 * j + 1] + t] * work[column[0] + t - lag]
            work[column[0] + t] = total


cdef void recur_run(const Step* step, const Pass* state, ptrdiff_t start, ptrdiff_t stop) noexcept nogil:
    """Rows outside the start-ups. The lags are sorted."""
    cdef const ptrdiff_t* lags = step.cells + 3 * step.count
    if not (0 < step.lags <= 2 and lags[0] == 1 and lags[2 * step.lags - 2] == step.lags):
        recur_rows(step, state, start, stop)
        return
    cdef double* work = state.work + start
    cdef double* outs[5]
    cdef double* sources[5]
    cdef double before[10]
    cdef ptrdiff_t known = step.lags if step.continues else start, done = 0, width, i, j
    while done < step.count:
        width = 1 if step.count - done == 1 else 3 if step.lags == 1 else 5
        for i in range(width):  # a short last group repeats a column
            j = min(done + i, step.count - 1)
            outs[i], sources[i] = work + step.cells[3 * j], work + step.cells[3 * j + 1]
            before[2 * i] = (outs[i] - 2)[0] if known > 1 else 0
            before[2 * i + 1] = (outs[i] - 1)[0] if known else 0
        if step.lags == 1:
            (za_first_order_1 if width == 1 else za_first_order_3)(outs, sources, work + lags[1], before, stop - start)
        else:
            (za_second_order_1 if width == 1 else za_second_order_5)(
                outs, sources, work + lags[1], work + lags[3], before, stop - start
            )
        done += width


cdef void recur(const Step* step, const Pass* state, ptrdiff_t n) noexcept nogil:
    cdef ptrdiff_t start = 0, t, i
    for t in range(n if state.starting else 0):
        if state.age[t] < step.held:
            if start < t:
                recur_run(step, state, start, t)
            for i in range(step.count):
                state.work[step.cells[3 * i] + t] = state.coefficients[step.cells[3 * i + 2]]
            start = t + 1
    if start < n:
        recur_run(step, state, start, n)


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
    cdef const Step* step
    cdef double* row
    for t in range(n):
        row = state.work + t
        for i in range(count):
            step = steps + i
            if step.operation != COMBINE:
                step.evaluate(state.calls + step.slot, t, t + 1)
            elif state.starting and state.age[t] < step.held:
                row[step.out] = state.coefficients[step.held_at]
            else:
                row[step.out] = za_combine_row(step.products, state.scalars + step.slot, step.count, row)


cdef void run_steps(const Step* step, const Step* end, Pass* state, ptrdiff_t n) noexcept nogil:
    cdef ptrdiff_t t
    cdef double* out
    while step < end:
        out = state.work + step.out
        if step.operation == LOAD and state.mirror >= 0:
            za_reverse(out, state.data[step.slot] + state.mirror - state.first, n)
        elif step.operation == LOAD:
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
    cdef ptrdiff_t history, stride, buffers, longest_hold, lag_size, tile_size, summed, first_kept
    cdef bint backward
    cdef double row_work  # roughly, the operations in one row
    cdef const ptrdiff_t[::1] carried, outputs

    def __cinit__(self, listing):
        steps = listing.once + listing.each_block
        self.history, self.buffers = listing.history, listing.buffers
        self.lag_size = ZA_BLOCK if listing.across_paths else 1
        self.stride = (self.history * self.lag_size + 7) // 8 * 8 + ZA_BLOCK
        self.backward, self.first_kept = listing.backward, listing.summed or 0
        self.summed = len(listing.outputs) if listing.summed is None else listing.summed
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
            step.held, step.held_at, step.slot = source.held, source.held_at, self.n_products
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
            for lag, slope in sorted(source.slopes):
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
        state.memory = calloc(self.buffers * self.stride + self.tile_size + self.n_products + 8, sizeof(double))
        state.data = <const double**> calloc(self.n_data + 1, sizeof(double*))
        state.calls = <Rows*> calloc(self.n_calls + 1, sizeof(Rows))
        if not (state.memory and state.data and state.calls):
            raise MemoryError
        state.work = <double*> ((<size_t> state.memory + 63) & ~(<size_t> 63))
        state.tile = state.work + self.buffers * self.stride
        state.coefficients, state.first, state.starting, state.mirror = coefficients, 0, False, -1
        state.scalars = state.tile + self.tile_size
        for i in range(self.n_products):
            state.scalars[i] = self.products[i].weight * coefficients[self.products[i].coefficient]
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
        to `gram`, and writes each output to a row of `rows`. A listing may divide its outputs between the two.
        """
        cdef ptrdiff_t k = self.summed, n = len(data[0]), i, j
        if (coefficients.shape[0] != self.n_coefficients or len(data) != self.n_data or totals.shape[0] != k
                or self.lag_size != 1 or starts.shape[0] == 0 or starts[0] != 0
                or any([len(values) != n for values in data])
                or (gram is not None and (gram.shape[0] != k - 1 or gram.shape[1] != k - 1))
                or (rows is not None
                    and (rows.shape[0] != self.outputs.shape[0] - self.first_kept or rows.shape[1] != n))):
            raise ValueError("the arrays do not have the shapes that this program was compiled for")
        cdef const double[::1] column
        cdef Pass state
        try:
            self.open_pass(&state, &coefficients[0])
            for i in range(self.n_data):
                column = data[i]
                state.data[i] = &column[0]
            state.mirror = n - 1 if self.backward else -1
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

    cdef ptrdiff_t find_ages(self, Pass* state, ptrdiff_t size, const ptrdiff_t* starts, ptrdiff_t n_starts,
                             ptrdiff_t segment) noexcept nogil:
        """Returns the start under which the block's earliest row falls, which it seeks from `segment`."""
        cdef ptrdiff_t low = state.mirror + 1 - state.first - size if self.backward else state.first, t, own
        while starts[segment] > low:
            segment -= 1
        while segment + 1 < n_starts and starts[segment + 1] <= low:
            segment += 1
        state.starting = (low - starts[segment] < self.longest_hold
                          or (segment + 1 < n_starts and starts[segment + 1] < low + size))
        own = segment
        for t in range(size if state.starting else 0):
            if own + 1 < n_starts and starts[own + 1] == low + t:
                own += 1
            state.age[size - 1 - t if self.backward else t] = low + t - starts[own]
        return segment

    cdef int sweep(self, Pass* state, ptrdiff_t n, const ptrdiff_t* starts, ptrdiff_t n_starts,
                   double* totals, double* gram, double* rows) except -1 nogil:
        cdef ptrdiff_t k = self.summed, segment = 0, size, i, t
        cdef const ptrdiff_t* outputs = &self.outputs[0]
        cdef double* buffer
        cdef double lost = 0, block, total
        while state.first < n:
            size = min(<ptrdiff_t> ZA_BLOCK, n - state.first)
            segment = self.find_ages(state, size, starts, n_starts, segment)
            run_steps(self.steps + self.n_once, self.steps + self.n_steps, state, size)

            if k:  # the first output is a likelihood, compared between passes: its sum is compensated
                block = -lost
                za_sums(&block, state.work, outputs, 1, size)
                total = totals[0] + block
                lost = (total - totals[0]) - block
                totals[0] = total
                za_sums(totals + 1, state.work, outputs + 1, k - 1, size)
            if gram:
                za_gram(gram, state.work, outputs + 1, k - 1, size)
            for i in range(self.first_kept, self.outputs.shape[0] if rows else 0):
                buffer = rows + (i - self.first_kept) * n
                if self.backward:
                    za_reverse(buffer + n - state.first - size, state.work + outputs[i] + size - 1, size)
                else:
                    memcpy(buffer + state.first, state.work + outputs[i], size * sizeof(double))

            for i in range(self.carried.shape[0]):
                buffer = state.work + self.carried[i] - self.history
                memmove(buffer, buffer + size, self.history * sizeof(double))
                for t in range(self.history):
                    if fabs(buffer[t]) < NEGLIGIBLE:
                        buffer[t] = 0
            state.first += size
            heed_signals(state, (self.row_work + (k * k if gram else k)) * size)
        return 0


def add_inner_products(double[::1] totals, const double[::1] weights, const ptrdiff_t[:, ::1] table, columns):
    """Each row of `table` is a place in `totals`, a column, and two more with their lags; -1 where there is none.

    That total gains the row's weight times the sum of the columns' product.
    """
    cdef ptrdiff_t n = len(columns[0]), i, skip
    cdef const double[::1] column
    cdef const ptrdiff_t* row
    cdef double total
    cdef const double** at = <const double**> calloc(len(columns), sizeof(double*))
    if not at:
        raise MemoryError
    try:
        for i in range(len(columns)):
            column = columns[i]
            if column.shape[0] != n:
                raise ValueError("the columns differ in length")
            at[i] = &column[0]
        with nogil:
            for i in range(table.shape[0]):
                row = &table[i, 0]
                skip = min(max(row[3], row[5]), n)
                za_inner(&total, at[row[1]] + skip, at[row[2]] + skip - row[3] if row[2] >= 0 else NULL,
                         at[row[4]] + skip - row[5] if row[4] >= 0 else NULL, n - skip)
                totals[row[0]] += weights[i] * total
    finally:
        free(at)
