"""Finds every public function, constructor and method, and what its docstring lacks."""

import ast
import importlib
import inspect
import re
import textwrap

import zastats
from support import surface
from zastats import datasets


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("zastats")


def further_objects(returned):
    """What users get from the objects of `surface.returned`, where that has no example of it."""
    rain = datasets.seattle_rainfall()[:400]
    rounded = zastats.ZAMEM(rain.precipitation, dist="gamma", rounded_to=0.1).fit()
    mixed = zastats.MACD(rain.wind, regimes=2, dist="gamma")
    fits = [rounded, mixed.filter(mixed.start_params)]
    fits += [returned[name] for name in ("results", "lnzgarch results", "smem results")]
    predictions = [fit.get_prediction() for fit in fits]
    laws = [(one["wind"] if hasattr(one, "__getitem__") else one).distribution for one in predictions]
    return [*laws, *(one.law for one in laws)]


def callables():
    """By name; a class stands for its constructor. A method appears once, under the class that defines it."""
    returned = surface.returned()
    found, classes = {}, {type(one) for one in [*returned.values(), *further_objects(returned)]}
    for package in surface.PACKAGES + surface.RETURNED:
        module = importlib.import_module(f"zastats{package}")
        for value in (getattr(module, name) for name in module.__all__):
            if inspect.isclass(value):
                classes.add(value)
            if callable(value) and package not in surface.RETURNED:
                found[f"{value.__module__}.{value.__qualname__}"] = value
    for cls in classes:
        for name in surface.members(cls):
            owner = next((base for base in cls.__mro__ if name in vars(base)), None)
            method = getattr(cls, name) if is_ours(owner) else None
            if inspect.isroutine(method) and callable(method) and is_ours(method):
                found[f"{owner.__module__}.{owner.__qualname__}.{name}"] = method
    return found


def sections(text):
    """The body of each section, by its title."""
    _, *parts = re.split(r"(?m)^([A-Z][A-Za-z ]+)\n-{3,}\n", inspect.cleandoc(text or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """The heading of each entry, with the description under it."""
    return re.findall(r"(?m)^(\S.*)\n?((?:[ ]+.*\n?|\n)*)", section)


def arguments(function):
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    parameters = inspect.signature(function).parameters.values()
    return [stars.get(p.kind, "") + p.name for p in parameters if p.name not in ("self", "cls")]


def only_refuses(function):
    """Whether its whole body raises NotImplementedError."""
    _, *body = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].body
    return len(body) == 1 and ast.unparse(body[0]).startswith("raise NotImplementedError")


def faults(function):
    """What `help` lacks. A method may inherit its docstring, and a class may not."""
    wanted, is_class = arguments(function), inspect.isclass(function)
    if not wanted:
        return []
    refuses = not is_class and only_refuses(function)
    if refuses and all(name.startswith("*") for name in wanted):  # it has no argument of its own
        return []
    text = (function.__doc__ if is_class else inspect.getdoc(function)) or ""
    found, parts = [], sections(text)
    described = entries(parts.get("Parameters", ""))
    names = [name for heading, _ in described for name in heading.split(" :")[0].split(", ")]
    if sorted(names) != sorted(wanted):
        found.append(f"Parameters names {names}, and the arguments are {wanted}")
    for heading, description in described:
        if " : " not in heading and not heading.startswith("*"):
            found.append(f"{heading} has no type")
        if not description.strip() or re.search(r"(?i)\bas (for|in)( its)?\s+`", description):
            found.append(f"{heading} has no description of its own")
    gives_nothing = is_class or refuses or inspect.signature(function).return_annotation in (None, "None")
    if not (gives_nothing or parts.get("Returns", "").strip()):
        found.append("Returns is missing")
    if "%(" in text:
        found.append("a shared entry is not filled in")
    return found
