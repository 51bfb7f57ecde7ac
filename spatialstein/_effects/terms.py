"""Covariates as the terms of a regression, and the checks that keep their effects finite."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._utils.arrays import Floats, Integers, present, sample_indices
from .._utils.formatting import format_list, format_number, pluralize
from .._utils.notes import InputError, Notes, Option
from .regression import Fit, Rows, UnboundedError, regress
from .variables import Variable

_COLLINEAR, _ENTANGLED = 1e-7, 0.02  # the share of a term's variance that the others leave
_POINTS_FOR_A_TERM = 3
_FEW_CODES = 20
_STEEPEST = 2  # the log of a ratio for one step


@dataclass(frozen=True)
class Term:
    """A measurement, standardised; or whether a row is in one class."""

    variable: Variable
    column: int
    code: int | None = None
    reference: int = 0
    """The class that it is compared with."""
    mean: float = 0
    sd: float = 1
    is_empty: bool = False
    """Whether its class has no points."""
    steepness: float = 1
    """How many steps a standard deviation needs, so that the ratio for one can be read."""

    @property
    def name(self) -> str:
        name, classes = self.variable.name, self.variable.classes
        return name if classes is None or self.code is None else f"{name}={classes[self.code]}"

    @property
    def step(self) -> float:
        """A round amount near one standard deviation; 1 for a class."""
        amount = self.sd / self.steepness
        steps = 10 ** np.floor(np.log10(amount)) * np.array([1, 2, 5, 10])
        return float(f"{steps[np.abs(np.log(steps / amount)).argmin()]:.1g}")


@dataclass(frozen=True)
class Terms:
    """The intercept comes first, and is not among the `items`."""

    items: tuple[Term, ...]

    @classmethod
    def of(cls, variables: Sequence[Variable], rows: Rows, notes: Notes) -> "Terms":
        found = (
            (_measurement if variable.classes is None else _classes)(variable, column, rows, notes)
            for column, variable in enumerate(variables)
        )
        return cls(tuple(term for terms in found for term in terms))

    def __call__(self, values: Floats) -> Floats:
        terms = np.ones((len(values), 1 + len(self.items)), order="F")
        for place, term in enumerate(self.items, 1):
            own = terms[:, place]
            own[:] = (
                values[:, term.column] if term.code is None else values[:, term.column] == term.code
            )
            own -= term.mean
            own /= term.sd
        return terms

    @property
    def contrasts(self) -> Floats:
        """From the coefficients of the terms to those of the covariates in their own units."""
        means, sds = np.array([(0, 1), *((term.mean, term.sd) for term in self.items)]).T
        contrasts = np.diag(1 / sds)
        contrasts[0] -= means / sds
        return contrasts


def fit_linear(variables: Sequence[Variable], rows: Rows, notes: Notes) -> tuple[Terms, Rows, Fit]:
    """The terms, the rows as they were fitted, and the fit; or an error that names a covariate."""
    terms = Terms.of(variables, rows, notes)
    _check_enough(terms, rows)
    _check_apart(terms, rows, notes)
    rows = _with_halves(variables, rows, notes)
    try:
        fit = regress(rows, terms)
    except UnboundedError as error:
        name = terms.items[error.term - 1].variable.name
        raise InputError(
            f"All the points lie at one extreme of {name!r}, alone or with the other covariates, "
            "so its effect is infinite. Leave it out or, if it has only a few values, name it in "
            f"{Option('categorical')}."
        ) from None
    items = (
        term if term.sd == 1 else replace(term, steepness=max(abs(coef) / _STEEPEST, 1))
        for term, coef in zip(terms.items, fit.coef[1:], strict=True)
    )
    return Terms(tuple(items)), rows, fit


def _measurement(variable: Variable, column: int, rows: Rows, notes: Notes) -> list[Term]:
    values = rows.values[:, column].astype(float)
    mean = np.average(values, weights=rows.base)
    sd = np.sqrt(np.average((values - mean) ** 2, weights=rows.base))
    if sd <= 1e-6 * abs(mean) or not sd:  # single precision rounds at about that
        raise _constant(variable, format_number(mean))
    codes = np.unique(values[sample_indices(len(values), 5000)])
    if 2 < len(codes) <= min(_FEW_CODES, len(values) / 5) and not (codes % 1).any():
        notes.add(
            "few-values",
            f"{variable.name!r} has only {len(codes)} values, all whole, and was taken for a "
            "measurement. If they are codes of classes, name it in ",
            Option("categorical"),
            ".",
        )
    # A covariate of 0 and 1 keeps its own step.
    is_switch = len(codes) == 2 and np.ptp(values) == 1
    return [Term(variable, column, mean=float(mean), sd=1 if is_switch else float(sd))]


def _classes(variable: Variable, column: int, rows: Rows, notes: Notes) -> list[Term]:
    counts, base = _by_class(variable, rows.values[:, column].astype(int), rows)
    # The commonest class, of those that have points to compare with.
    reference = int(np.argmax(base * (counts > 0) + 1e-300 * counts))
    others = [int(code) for code in np.flatnonzero(counts + base) if code != reference]
    if not others:
        raise _constant(variable, repr(present(variable.classes)[reference]))
    return [Term(variable, column, code, reference, is_empty=not counts[code]) for code in others]


def _by_class(variable: Variable, codes: Integers, rows: Rows) -> list[Floats]:
    n_classes = len(variable.classes or ())
    return [np.bincount(codes, each, n_classes).astype(float) for each in (rows.counts, rows.base)]


def _constant(variable: Variable, value: str) -> InputError:
    return InputError(
        f"The covariate {variable.name!r} is {value} everywhere, so it can explain nothing. Leave "
        "it out, or check that it is the right layer."
    )


def _check_enough(terms: Terms, rows: Rows) -> None:
    n_terms, n_points = len(terms.items), rows.counts.sum()
    n_least = min(n_points, rows.base.sum()) if rows.logistic else n_points
    if n_least >= _POINTS_FOR_A_TERM * n_terms and len(rows) > n_terms + 1:
        return
    names = format_list(dict.fromkeys(term.variable.name for term in terms.items))
    have = pluralize(n_least, "point" if n_least == n_points else "control")
    have = have if len(rows) > n_terms + 1 else pluralize(len(rows), "row")
    raise InputError(
        f"{have} cannot bear the {pluralize(n_terms, 'term')} of {names}: each measurement, and "
        f"each class but one, needs {_POINTS_FOR_A_TERM}. Use fewer covariates, or merge classes."
    )


def _check_apart(terms: Terms, rows: Rows, notes: Notes) -> None:
    """Refuse a term that those before it determine, and tell of one that they nearly do."""
    weights = rows.base / rows.base.sum() + rows.counts / rows.counts.sum()
    weighted = replace(rows, base=weights / 2, logistic=False)
    zero = np.zeros(1 + len(terms.items))
    moments = np.sum([part.sums(terms(part.values), zero)[2] for part in weighted.parts()], axis=0)
    covariance = (moments - np.outer(moments[0], moments[0]))[1:, 1:]
    correlation = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    for place, term in list(enumerate(terms.items))[1:]:
        slopes = np.linalg.solve(correlation[:place, :place], correlation[:place, place])
        if (left := 1 - slopes @ correlation[:place, place]) > _ENTANGLED:
            continue
        parts = np.flatnonzero(np.abs(slopes) > 0.05 * np.abs(slopes).max())
        others = dict.fromkeys(terms.items[part].variable.name for part in parts)
        others.pop(name := term.variable.name, None)
        if left < _COLLINEAR:
            raise InputError(
                f"The covariate {name!r} follows from {format_list(others)}, so their effects "
                "cannot be told apart. Leave one of them out."
            )
        if others:
            notes.warn(
                "nearly-collinear",
                f"The covariate {name!r} nearly follows from {format_list(others)}, so each effect "
                "alone is unsure, and may be large. The map is not harmed. Leave one of them out "
                "to see the effect of the rest.",
            )


def _with_halves(variables: Sequence[Variable], rows: Rows, notes: Notes) -> Rows:
    """Half a point for a class with none, as Firth's correction gives; and likewise a control."""
    counts, base = rows.counts, rows.base
    for column, variable in enumerate(variables):
        if variable.classes is None:
            continue
        codes, labels = rows.values[:, column].astype(int), np.array(variable.classes, object)
        in_class, of_class = _by_class(variable, codes, rows)
        if (empty := (in_class == 0) & (of_class > 0)).any():
            counts = counts + (empty / np.where(empty, 2 * of_class, 1))[codes] * rows.base
            notes.warn(
                "empty-class",
                f"In {variable.name!r}, there are no points in {format_list(labels[empty])}. Such "
                "a class is given half a point: only the upper end of its interval means much.",
            )
        if (bare := (of_class == 0) & (in_class > 0)).any():
            least = np.median(rows.base[rows.base > 0])
            base = base + (least * bare / np.where(bare, 2 * in_class, 1))[codes] * rows.counts
            lacks = "no controls" if rows.logistic else "too little area to measure"
            notes.warn(
                "bare-class",
                f"In {variable.name!r}, {format_list(labels[bare])} has points but {lacks}. "
                "The ratio of such a class is a rough lower bound. Merge it with another.",
            )
    return replace(rows, counts=counts, base=base)
