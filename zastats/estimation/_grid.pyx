"""The filter of a latent AR(1) state on a grid, with the exact derivatives of each row's likelihood."""

from libc.stddef cimport ptrdiff_t
from libc.string cimport memcpy, memset

import numpy as np


cdef extern from "zastats/estimation/_grid.h" nogil:
    enum: ZA_PANEL

    ctypedef struct za_grid:
        ptrdiff_t nodes, stride, k, shared, own, width, low, high
        double ar
        double* state
        double* ahead
        double* work
        double* score
        const double* points
        const double* panels
        const ptrdiff_t* reach

    void za_grid_predict(za_grid*)
    void za_grid_update(za_grid*, const double*, ptrdiff_t, const double*)


cdef object aligned(ptrdiff_t rows, ptrdiff_t columns):
    """Zeros that begin on a cache line."""
    room = np.zeros(rows * columns + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first:first + rows * columns].reshape(rows, columns)


cdef class GridFilter:
    """Holds the masses given the rows so far, at first `before`.

    `moves` is the transition matrix, to a node from a node. `prior` holds the masses in a fresh row, and their
    derivative in `ar`. With k series, the scores are those of the `shared` coefficients of their means, the `own` ones
    of their laws, the k loadings and `ar`. With k = 0 there are none.
    """

    cdef za_grid grid
    cdef double[:, ::1] state, ahead, work, prior, panels
    cdef double[::1] score
    cdef const double[::1] points
    cdef ptrdiff_t[:, ::1] reach
    cdef readonly ptrdiff_t width

    def __init__(self, double ar, const double[::1] points, moves, prior, before, ptrdiff_t k, ptrdiff_t shared,
                 ptrdiff_t own):
        cdef ptrdiff_t nodes = points.shape[0], stride = (nodes + ZA_PANEL - 1) // ZA_PANEL * ZA_PANEL
        if not nodes or nodes % 4 or min(k, shared, own) < 0 or (not k and shared + own):
            raise ValueError("the sizes of the grid filter do not fit together")
        self.width = width = 2 + shared + own + k if k else 1
        padded = np.zeros((stride, nodes))
        padded[:nodes] = moves
        panels = padded.reshape(-1, ZA_PANEL, nodes).transpose(0, 2, 1)
        sources = panels.any(axis=2)
        self.reach = np.column_stack([sources.argmax(axis=1), nodes - sources[:, ::-1].argmax(axis=1)])
        self.panels, self.points, self.score = aligned(stride, nodes), points, np.zeros(width)
        self.state, self.ahead = aligned(width + 1, stride), aligned(width + 1, stride)
        self.prior, self.work = aligned(width, stride), aligned(2 + k + own, stride)
        np.asarray(self.panels).reshape(panels.shape)[:] = panels
        np.asarray(self.state)[0, :nodes] = before
        np.asarray(self.prior)[width - 1, :nodes] = prior[1]
        np.asarray(self.prior)[0, :nodes] = prior[0]
        self.grid = za_grid(nodes, stride, k, shared, own, width, 0, nodes, ar, &self.state[0, 0], &self.ahead[0, 0],
                            &self.work[0, 0], &self.score[0], &points[0], &self.panels[0, 0], &self.reach[0, 0])

    def masses(self):
        found = np.zeros(self.grid.nodes)
        found[self.grid.low:self.grid.high] = np.asarray(self.state)[0, self.grid.low:self.grid.high]
        return found

    def advance(self, const unsigned char[::1] fresh, const double[:, :, ::1] evidence, const double[:, :, ::1] slopes,
                double[:, ::1] out, double[:, :, :] kept=None):
        """Takes some rows.

        `evidence`, by row and node, is the log-density, its derivatives in the k series' ln mu, and those in the own
        coefficients. `slopes` are those of ln mu: rows by shared coefficients by series. `out` gets each row's
        log-likelihood and scores, and `kept`, which must hold zeros, the masses before and after it is seen.
        """
        cdef za_grid* grid = &self.grid
        cdef ptrdiff_t n = fresh.shape[0], t, i
        if ((evidence.shape[0], evidence.shape[1], evidence.shape[2]) != (1 + grid.k + grid.own, n, grid.nodes)
                or (slopes.shape[0], slopes.shape[1], slopes.shape[2]) != (n, grid.shared, grid.k)
                or (out.shape[0], out.shape[1]) != (n, grid.width)
                or (kept is not None and (kept.shape[0], kept.shape[1], kept.shape[2]) != (2, n, grid.nodes))):
            raise ValueError("the arrays of the grid filter do not fit together")
        with nogil:
            for t in range(n):
                if fresh[t]:
                    memcpy(grid.ahead, &self.prior[0, 0], grid.width * grid.stride * sizeof(double))
                    memset(grid.score, 0, grid.width * sizeof(double))
                    grid.low, grid.high = 0, grid.nodes
                else:
                    za_grid_predict(grid)
                za_grid_update(grid, &evidence[0, t, 0], n * grid.nodes, &slopes[t, 0, 0])
                memcpy(&out[t, 0], grid.score, grid.width * sizeof(double))
                if kept is not None:
                    for i in range(grid.low, grid.high):
                        kept[0, t, i], kept[1, t, i] = grid.ahead[i], grid.state[i]
