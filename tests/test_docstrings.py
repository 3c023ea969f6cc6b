"""`help` describes the arguments and the result of everything public."""

import inspect

import pytest

import zastats
from support import docstrings
from zastats._basics.docstrings import Glossary

GOOD = """Does it.

Parameters
----------
start, end : int, default 0
    The rows.
**options
    The rest.

Returns
-------
float
"""


@pytest.fixture(scope="module")
def public():
    return docstrings.callables()


def test_everything_public_describes_its_arguments_and_its_result(public):
    assert {name: found for name, one in public.items() if (found := docstrings.faults(one))} == {}


def test_the_walk_reaches_constructors_and_returned_objects(public):
    names = {".".join(name.split(".")[3:]) for name in public}
    assert names >= {
        "backtest", "SMEM", "Gamma", "Model.from_formula", "FitResults.get_forecast", "Stream.update",
        "VectorTotal.quantile", "Backtest.ahead", "Rounded.logpdf", "Mixture.ppf", "VaryingLaw.rvs", "Diurnal.fit",
    }  # fmt: skip


def test_the_stated_defaults_are_the_real_ones(public):
    stated = {}
    for label, one in public.items():
        parameters = inspect.signature(one).parameters
        for heading, _ in docstrings.entries(docstrings.sections(inspect.getdoc(one)).get("Parameters", "")):
            name, _, kind = heading.partition(" : ")
            # None in a signature may stand for the stated value.
            if ", default " in kind and (real := parameters[name].default) is not None:
                text = kind.partition(", default ")[2]
                stated[label, name] = eval(text, vars(zastats)) == real
    assert len(stated) > 100
    assert [key for key, is_right in stated.items() if not is_right] == []


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("Parameters", "Arguments", "Parameters names []"),
        ("start, end", "start", "Parameters names ['start', '**options']"),
        ("start, end", "start, end, step", "Parameters names ['start', 'end', 'step', '**options']"),
        (" : int, default 0", "", "start, end has no type"),
        ("The rest.", "As for `fit`.", "**options has no description"),
        ("    The rest.\n", "", "**options has no description"),
        ("Returns", "Notes", "Returns is missing"),
        ("float", "%(number)s", "a shared entry is not filled in"),
    ],
)
def test_such_faults_would_be_seen(old, new, fault):
    def function(start=0, end=0, **options):
        return 0.0

    function.__doc__ = GOOD
    assert docstrings.faults(function) == []
    function.__doc__ = GOOD.replace(old, new)
    (found,) = docstrings.faults(function)
    assert found.startswith(fault)


def test_shared_entries_are_filled_in_at_their_indentation():
    documented = Glossary(Glossary(x="x : int\n        A count."), both="%(x)s\n    y : str")

    class Owner:
        """Head.

        %(x)s
        """

        @classmethod
        def build(cls):
            """Head.

            **options
                %(both)s
            """

    assert documented(Owner) is Owner
    assert inspect.getdoc(Owner) == "Head.\n\nx : int\n    A count."
    assert inspect.getdoc(Owner.build) == "Head.\n\n**options\n    x : int\n        A count.\n    y : str"


def test_an_unknown_entry_is_an_error():
    def function():
        """%(absent)s"""

    with pytest.raises(KeyError, match="absent"):
        Glossary()(function)


def test_what_has_no_docstring_keeps_none():
    """As under python -OO."""

    class Owner:
        def method(self): ...

    assert (Glossary()(Owner).__doc__, Owner.method.__doc__) == (None, None)
