"""A signal is handled inside a long pass, and not only after it."""

import signal

import numpy as np
import pytest

from zastats._engine import functions
from zastats._engine.compiler import compile_paths, compile_values
from zastats._engine.graph import Call, Data
from zastats._engine.machine import Machine

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
ROWS = 4 * 10**6  # many seconds of work, of which the tests do a fraction


def chain():
    node = Data("x")
    for _ in range(100):
        node = Call(functions.log, Call(functions.exp, node))
    return node


def interrupt(run, out):
    """The timer counts the processor's time, and its signal counts once the pass has written something."""

    def press(*_):
        if out.flat[0]:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise KeyboardInterrupt

    old = signal.signal(signal.SIGVTALRM, press)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
        with pytest.raises(KeyboardInterrupt):
            run()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, old)
    assert out.flat[0] == pytest.approx(1) and out.flat[-1] == 0


def test_a_pass_over_data():
    machine, out, starts = Machine(compile_values([chain()])), np.zeros((1, ROWS)), np.zeros(1, np.intp)
    interrupt(lambda: machine.run(np.array([1.0, 0.0]), [np.ones(ROWS)], starts, np.zeros(1), None, out), out)


def test_a_simulation():
    machine, out = Machine(compile_paths([chain()], [], 1)), np.zeros((1, ROWS, 1))
    arguments = np.array([1.0, 0.0]), [np.ones((ROWS, 1))], np.arange(ROWS), np.zeros((0, 1, 1))
    interrupt(lambda: machine.run_paths(*arguments, out), out)
