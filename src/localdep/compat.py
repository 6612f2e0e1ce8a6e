"""Keep the import paths and the pickles of every release working.

No other module knows of this one. It watches our packages being imported, and gives them the names
that have moved away, and the public classes their way of pickling.

A pickle refers to public names only. Whatever else a public object holds is stored as dicts of
arrays and plain values, each labelled with the bare name of its class. So a class can move freely,
lose a field, or gain one that has a default. A new name for a class or a field goes in `_RENAMED`.
tests/test_pickles.py loads what each release pickled.
"""

import inspect
import sys
from collections import namedtuple
from collections.abc import Sequence
from functools import cache, cached_property, partial, partialmethod
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

FORMAT_VERSION = 1  # 0.1.0 and 0.2.0 had none: they pickled the internal objects themselves
_VERSION, _CLASS = "localdep format", "localdep class"

# The public objects that pickles name, under the module whose import defines them.
_PUBLIC = {
    "calibration": ["Calibration"],
    "estimators": ["LocalDependenceTest", "SurfaceCalibrator"],
    "inference.band": ["null.band.ConfidenceBand"],
    "report": ["report.Result", "report.Summary"],
    "screening": ["local_dependence_classif", "local_dependence_scores"],
}
_PUBLIC_NAMES = {path.rpartition(".")[2] for paths in _PUBLIC.values() for path in paths}
_WITH_STATE = "Calibration", "LocalDependenceTest", "Result", "SurfaceCalibrator"

# Released names that their module no longer defines, and where each is now. A tuple has the fields
# of a named tuple that is gone, and None stands for any other class that is gone.
_MOVED: dict[str, dict[str, Any]] = {
    "estimators": {"local_dependence_scores": "screening"},
    "estimators.scores": {"local_dependence_scores": "screening"},
    "inference.adjusted": {"Doubts": "null.base"},
    "inference.effects": {"Effect": tuple(f"field{place}" for place in range(9))},  # never read
    "null": dict.fromkeys(["Calibration", "calibrate", "clear_cache"], "calibration")
    | dict.fromkeys(["Decision", "WideRegion", "decide"], "inference")
    | dict.fromkeys(["Screen", "screen"], "screening.loop"),
    "null.adjusted": {
        "Adjusted": ("given", "serial", "is_matched_exactly", "strata", "centre", "spread")
    },
    "null.band": dict.fromkeys(["ConfidenceBand", "confidence_band"], "inference.band"),
    "null.calibration": {"Calibration": "calibration"},
    "null.decision": dict.fromkeys(["Decision", "WideRegion"], "inference"),
    "null.margins": {
        "Margins": ("std", "tail", "start", "values", "z", "discrete", "tolerance"),
    },
    "null.pvalues": {"NullDistribution": None, "TailBound": "null.maximum.counted"},
    "statistic": {"Scales": "statistic", "make_scales": "statistic"},
}
_RENAMED = {
    "Margins": "TailTable",
    "NullDistribution": "Counted",
    "Scales": "Regions",
    "make_scales": "make_regions",
}


class ImportWatcher:
    """An entry of `sys.meta_path` that amends the modules named above, and supplies lost ones."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        """Find one of those modules as usual, and take over its loading."""
        package, _, own = name.partition(".")
        if package != "localdep" or own not in _MOVED.keys() | _PUBLIC.keys():
            return None
        others = (finder for finder in sys.meta_path if type(finder).__module__ != __name__)
        found = (finder.find_spec(name, path) for finder in others if hasattr(finder, "find_spec"))
        spec: Any = next(filter(None, found), None) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader, own)
        return spec


class _Loader:
    def __init__(self, usual: Any, own: str) -> None:
        self.usual, self.own = usual, own

    def __getattr__(self, name: str) -> Any:
        return getattr(self.usual, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self.usual is not None:
            self.usual.exec_module(module)
        if self.own in _MOVED:
            vars(module).setdefault("__getattr__", partial(_moved, self.own))
        for path in _PUBLIC.get(self.own, ()):
            _publish(module, *f"localdep.{path}".rsplit(".", 1))


@cache
def _moved(own: str, name: str) -> Any:
    if name not in _MOVED[own]:
        raise AttributeError(f"module 'localdep.{own}' has no attribute {name!r}")
    if isinstance(home := _MOVED[own][name], str):
        return getattr(import_module(f"localdep.{home}"), _RENAMED.get(name, name))
    return type(name, (namedtuple(name, home),) if home else (), {"__module__": __name__})


def _publish(module: ModuleType, path: str, name: str) -> None:
    """Have pickles name an object by its public path."""
    public = getattr(module, name)
    # doctest finds a module's examples by their `__module__`, or else in its `__test__`.
    vars(sys.modules[public.__module__]).setdefault("__test__", {})[name] = public
    public.__module__ = path
    if name in _WITH_STATE:
        public.__getstate__ = partialmethod(_get_state, name)
        public.__setstate__ = partialmethod(_set_state, name)


def _get_state(self: Any, kind: str) -> dict[str, Any]:
    fields = _fields(self)
    if kind == "Calibration" and self.route == "closed-form" and self.adjusted is None:
        fields |= {"tails": None, "null": None}  # they follow from the ties
    return {_VERSION: FORMAT_VERSION} | _flatten(fields)


def _set_state(self: Any, kind: str, state: dict[str, Any]) -> None:
    if (version := state.get(_VERSION, 0)) > FORMAT_VERSION:
        raise ValueError(
            f"This pickle has localdep's format {version}, and this localdep reads up to "
            f"{FORMAT_VERSION}. Upgrade localdep to load it."
        )
    fields = _rebuild(state if version else _upgrade(kind, _flatten(state)))
    fields.pop(_VERSION, None)
    if kind == "Calibration" and fields["null"] is None:
        fields = import_module("localdep.calibration.storage").closed_form(fields)
    parameters = inspect.signature(type(self)).parameters
    if kind in ("Calibration", "Result"):
        self.__init__(**{name: fields[name] for name in parameters if name in fields})
        vars(self).update({"bands": fields["bands"]} if "bands" in fields else {})
    else:  # an estimator, whose newer parameters take their defaults
        defaults = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
        vars(self).update(defaults | fields)


def _upgrade(kind: str, fields: dict[str, Any]) -> dict[str, Any]:
    """Supply what the flattened state of 0.1.0 or 0.2.0 held in another place, or not at all."""
    fields.pop("effect", None)  # a result measures it again when asked
    if "result_" in fields:  # 0.1.0 kept no formula
        fields.setdefault("_terms", None)
    if kind == "Calibration" and "margins" in fields:  # 0.1.0
        fields["tails"] = fields["margins"] | {"knots": fields["margins"] | {_CLASS: "Knots"}}
        del fields["margins"]
        fields["null"]["route"] = fields["route"]
    if kind == "Calibration" and fields["null"][_CLASS] == "ClosedForm" and not fields["adjusted"]:
        fields |= {"tails": None, "null": None}
    if kind == "Result" and "cell_scores" in (decision := fields["decision"]):  # 0.1.0
        decision["cell_z"] = decision["cell_scores"] * (1 - 2 * (decision["q"] < 0))
    if kind == "Result" and (adjusted := fields["decision"]["calibration"].adjusted):  # 0.2.0
        decision, x, y = fields["decision"], _rebuild(fields["x"]), _rebuild(fields["y"])
        if adjusted.serial:
            inflation = import_module("localdep.null.inflation").memory_inflation
            ordered = x.is_ordered, y.is_ordered
            decision["inflation"] = inflation(x.codes, y.codes, adjusted.strata, ordered)
        decision["is_beyond_chance"] = decision["pvalue"] <= max(decision["alpha"], 0.05)
    return fields


def _fields(value: Any) -> dict[str, Any]:
    """Return what an object holds, less what it can work out again without simulating."""
    if isinstance(value, tuple):
        return dict(zip(value._fields, value, strict=True))  # type: ignore[attr-defined]
    return {
        name: held
        for name, held in vars(value).items()
        if name == "bands" or not isinstance(getattr(type(value), name, None), cached_property)
    }


def _flatten(value: Any) -> Any:
    """Replace each of our objects that is not public by a labelled dict."""
    kind = type(value)
    if kind in (tuple, list):
        return kind(map(_flatten, value))
    if kind is dict:
        return {name: _flatten(held) for name, held in value.items()}
    if not kind.__module__.startswith("localdep.") or kind.__name__ in _PUBLIC_NAMES:
        return value
    return {_CLASS: kind.__name__} | _flatten(_fields(value))


def _rebuild(value: Any) -> Any:
    """Undo `_flatten`, with today's classes."""
    if type(value) in (tuple, list):
        return type(value)(map(_rebuild, value))
    if type(value) is not dict:
        return value
    if _CLASS not in value:
        return {name: _rebuild(held) for name, held in value.items()}
    fields = {_RENAMED.get(name, name): held for name, held in value.items()}
    kind, parameters = _find_class(_RENAMED.get(value[_CLASS], value[_CLASS]), frozenset(fields))
    known = {name: _rebuild(fields[name]) for name in parameters if name in fields}
    return kind(*known.pop("parts"), **known) if issubclass(kind, Warning) else kind(**known)


@cache
def _find_class(name: str, fields: frozenset[str]) -> tuple[type, list[str]]:
    """Return our class of this name, wherever it is now, and its parameters."""
    import_module("localdep.formula")  # and with it all that a fit holds
    modules = [own for path, own in sys.modules.copy().items() if path.startswith("localdep.")]
    kinds = {kind for own in modules if isinstance(kind := vars(own).get(name), type)}
    if not kinds:
        raise ValueError(f"This pickle holds a {name}, which this localdep does not know.")
    found = [(kind, list(inspect.signature(kind).parameters)) for kind in kinds]
    return max(found, key=lambda each: len(fields.intersection(each[1])))  # of two with one name
