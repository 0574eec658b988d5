"""fedmc as a scikit-learn transformer."""

import contextlib
import os
import sys
from collections.abc import Collection
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import check_random_state, validation

from . import _native
from ._cells import as_frame, read_cells
from ._errors import InputError, count, warn
from ._federation import fit
from ._folders import FORMAT_VERSION, Folder, Labels, check_version
from ._labels import spell, spell_one
from ._layouts import Reading
from ._model import Clip
from ._numbers import Floats, holds_measurements, is_numeric, numbers_in
from ._options import Flags, flags_of
from ._progress import ProgressChoice
from ._queries import Queries
from ._variables import holds_words, is_boolean, read_fields, with_gaps_filled

_ANY_NUMBER = (-sys.float_info.max, sys.float_info.max)


def _ids_for(labels: pd.Index, own: bool) -> list[str]:
    """They choose the held-out entries. Where a frame's will not do, they are those of a grid."""
    ids = spell(labels) if own else []
    usable = own and len(set(ids) - {""}) == len(ids)
    return ids if usable else [str(place + 1) for place in range(len(labels))]


def _validate(estimator: "Imputer", X: Any, reset: bool) -> Any:
    """A DataFrame stays as it is, since its fields need not be numbers."""
    frame = as_frame(X) if getattr(X, "ndim", 2) == 2 else None
    if isinstance(X, np.ma.MaskedArray):
        X = np.where(X.mask, np.nan, X.data)
    if isinstance(X, np.ndarray) and X.dtype.kind in "OU" and X.ndim == 2:
        with contextlib.suppress(InputError):  # scikit-learn has its own words for that
            X = numbers_in(pd.DataFrame(X), "X", estimator._missing_flags())
    numbers = {"dtype": [np.float64, np.float32], "reset": reset}
    if hasattr(validation, "validate_data"):  # from scikit-learn 1.6
        if frame is None:
            return validation.validate_data(estimator, X, ensure_all_finite="allow-nan", **numbers)
        return validation.validate_data(estimator, frame, reset=reset, skip_check_array=True)
    if frame is None:
        return estimator._validate_data(X, force_all_finite="allow-nan", **numbers)
    estimator._check_feature_names(frame, reset=reset)
    estimator._check_n_features(frame, reset=reset)
    return frame


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills the gaps of a table that has a sample on each line.

    Samples are the owned side and features the shared one, as under `fedmc run --transpose`.
    `transform` folds each new sample in by itself. If it was fitted on a DataFrame, one comes back
    as a DataFrame. Fields of categories, booleans, whole numbers or a few words are filled with
    such values, and keep their types; other text and dates stay as they were. A fitted imputer
    keeps no training sample. Its values suit prediction. For inference, see `Model.complete`.

    Args:
        rank: The number of factors.
        ridge: The job option `lambda`.
        max_rank: The highest rank that "auto" may choose.
        scale: "rows" gives each feature its own units, and "none" says that all share theirs.
            "auto" is "rows" if both `rank` and `ridge` are given.
        robust: Whether to limit the influence of outliers.
        log: Whether to fit log(1 + value), as suits counts.
        clip: Keeps results within `(low, high)`, or with "observed" within each feature's range.
        missing_values: What marks a gap, beside NaN and None. It may be a list.
        ignore: Fields of numbers to leave alone, such as ids.
        nodes: How many node processes share the samples.
        seed: For the first factors and the validation set.
        random_state: Takes the place of `seed`, if given.
        progress: As for `fedmc.fit`.
        options: Any other keywords for `fedmc.fit`.

    Attributes:
        rank_: The rank that was used.
        rounds_: The round log.
        summary_: The run's summary, with its held-out error beside that of the means.
        n_features_in_, feature_names_in_: As in scikit-learn.
    """

    def __init__(
        self,
        rank: int | Literal["auto"] = "auto",
        *,
        ridge: float | Literal["auto"] = "auto",
        max_rank: int | None = None,
        scale: Literal["auto", "none", "rows", "columns"] = "auto",
        robust: bool | Literal["auto", "on", "off"] = "auto",
        log: bool = False,
        clip: Clip = None,
        missing_values: Any = np.nan,
        ignore: Any = None,
        nodes: int = 2,
        seed: int = 1,
        random_state: Any = None,
        progress: ProgressChoice = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.rank = rank
        self.ridge = ridge
        self.max_rank = max_rank
        self.scale = scale
        self.robust = robust
        self.log = log
        self.clip = clip
        self.missing_values = missing_values
        self.ignore = ignore
        self.nodes = nodes
        self.seed = seed
        self.random_state = random_state
        self.progress = progress
        self.options = options

    def fit(self, X: Any, y: Any = None) -> "Imputer":
        """Learns how the features go together. `y` is not used."""
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fits, and returns a filled copy of X: the numbers that `fedmc complete` gives."""
        table, matrix, fitted = self._fit(X)
        return self._filled(
            table, matrix, fitted, _ids_for(pd.DataFrame(table).index, self._of_frame)
        )

    def transform(self, X: Any) -> Any:
        """A filled copy of X: the numbers that `fedmc complete --fold-in` gives."""
        validation.check_is_fitted(self)
        table = _validate(self, X, reset=False)
        samples, matrix = self._samples_in(table, self._queries.words)
        matrix = self._without_codes(matrix)
        sample_ids = [f"new-{line}" for line in range(len(matrix))]
        queries, gaps = self._queries, np.isnan(matrix)
        wanted = np.flatnonzero(gaps.any(axis=1) & samples.notna().any(axis=1).to_numpy())
        if len(wanted) > 0:
            reading = Reading({"transpose": True, "layout": "grid"}, words=queries.words)
            cells = read_cells(samples.iloc[wanted], "X", reading)
            new = cells.to_table([sample_ids[i] for i in wanted], self._feature_ids, reading)
            queries = queries.folded_in(new, "X")
        return self._filled(table, matrix, queries, sample_ids)

    def _fit(self, X: Any) -> tuple[Any, Floats, Queries]:
        _native.check_clip(flags_of({"clip": self.clip}))
        table = _validate(self, X, reset=True)
        frame = pd.DataFrame(table, copy=False)
        if isinstance(frame.index, (pd.DatetimeIndex, pd.PeriodIndex)):
            warn(
                "X has times as its index, and an Imputer makes no use of the samples' order; for "
                "sensors, fedmc.fit(X).complete() does, and is usually far more accurate"
            )
        self._places = self._features_of(frame)
        self._of_frame = isinstance(table, pd.DataFrame)
        self._feature_ids = _ids_for(frame.columns[self._places], self._of_frame)
        samples, matrix = self._samples_in(table, ())
        samples = samples.set_axis(_ids_for(frame.index, self._of_frame), axis=0)
        model = fit(samples, progress=self.progress, **self._job(len(matrix)))
        self._files = model._folder.files_without_columns()
        self._open()
        matrix = self._without_codes(matrix)
        observed = isinstance(self.clip, str) and self.clip == "observed"
        ranges = np.fmin.reduce(matrix).tolist(), np.fmax.reduce(matrix).tolist()
        self._ranges = ranges if observed else None
        self.rank_, self.rounds_, self.summary_ = model.rank, model.rounds, model.summary
        return table, matrix, model._queries

    def _job(self, samples: int) -> dict[str, Any]:
        seed = self.seed if self.random_state is None else self.random_state
        if not isinstance(seed, (int, np.integer)):
            seed = check_random_state(seed).randint(2**31)
        # With both given, "auto" would mean "none", which ruins a table in mixed units.
        given = self.rank not in ("auto", None) and self.ridge not in ("auto", None)
        chosen = {
            "rank": self.rank,
            "lambda_": self.ridge,
            "max_rank": self.max_rank,
            "scale": "rows" if given and self.scale == "auto" else self.scale,
            "robust": self.robust,
            "transform": "log" if self.log else None,
            "nodes": min(2 if self.nodes is None else self.nodes, max(samples, 1)),
            "seed": seed,
        }
        # A local stage would rest on training samples, which an imputer does not keep.
        fixed = {"task": "values", "transpose": True, "layout": "grid", "local": "off"}
        return chosen | (self.options or {}) | fixed

    def _missing_flags(self) -> Flags:
        marks = (self.options or {}).get("missing", self.missing_values)
        marks = marks if pd.api.types.is_list_like(marks) else [marks]
        return flags_of({"missing": [mark for mark in marks if not pd.isna(mark)]})

    def _features_of(self, frame: pd.DataFrame) -> list[int]:
        """The places of the fields that hold categories, or numbers, if only as text."""
        ignored = [] if self.ignore is None else self.ignore
        ignored = list(ignored) if pd.api.types.is_list_like(ignored) else [ignored]
        for label in ignored:
            if label not in frame.columns:
                raise InputError(f'ignore names "{spell_one(label)}", which is not a field of X')
        places, unfilled = [], []
        for place, label in enumerate(frame.columns):
            if label in ignored:
                continue
            field = frame.iloc[:, place]
            flags = self._missing_flags()
            if (
                holds_measurements(field, flags)
                or holds_words(field, flags, spell_one(label) in self._listed_categories())
                or is_numeric(field.dtype)
                or is_boolean(field)
            ):
                places.append(place)
            elif field.hasnans:
                unfilled.append(spell_one(label))
        if unfilled:
            names = ", ".join(unfilled)
            warn(f"X: these fields are neither numbers nor categories, so their gaps stay: {names}")
        return places

    def _listed_categories(self) -> list[str]:
        codebook = (self.options or {}).get("codebook")
        return _native.listed_categories(flags_of({"codebook": codebook}))

    def _samples_in(self, table: Any, words: Collection[str]) -> tuple[pd.DataFrame, Floats]:
        """The features under their ids, with NaN for each mark of a gap; and the same as numbers,
        with NaN for each limit too."""
        fields = pd.DataFrame(table, copy=False).iloc[:, self._places]
        order = _native.FieldOrder()
        order.transposed = True
        flags, known = self._missing_flags(), {*words, *self._listed_categories()}
        matrix, sides = read_fields(fields, "X", flags, order, self._feature_ids, known)
        samples = pd.DataFrame(matrix.copy(), columns=self._feature_ids)
        for place, dtype in enumerate(fields.dtypes):
            if dtype.kind not in "fiu":
                own = fields.iloc[:, place]
                samples.isetitem(place, own.mask(np.isnan(matrix[:, place])).array)
        matrix[sides != 0] = np.nan
        return samples, matrix

    def _without_codes(self, matrix: Floats) -> Floats:
        """A codebook's missing codes are gaps too."""
        for place, codes in enumerate(self._queries.native.missing_codes(self._feature_ids)):
            matrix[np.isin(matrix[:, place], codes), place] = np.nan
        return matrix

    def _filled(self, table: Any, matrix: Floats, queries: Queries, sample_ids: list[str]) -> Any:
        gaps = np.isnan(matrix)
        flags = flags_of({"clip": _ANY_NUMBER if self._ranges else self.clip})
        empty = gaps.all(axis=1)
        for lines, quiet in ((~empty, "false"), (empty, "true")):
            if gaps[lines].any():
                part, ids = matrix[lines], [sample_ids[i] for i in np.flatnonzero(lines)]
                queries.fill_matrix(part, ids, self._feature_ids, [*flags, ("quiet", quiet)])
                matrix[lines] = part
        if empty.any():
            warn(f"X: {count(empty.sum(), 'sample')} with no value got each feature's usual level")
        words = [queries.words.get(id) for id in self._feature_ids]
        if self._ranges:
            low, high = self._ranges
            numbers = gaps & np.array([own is None for own in words])
            matrix = np.where(numbers, np.fmin(np.fmax(matrix, low), high), matrix)
        if isinstance(table, pd.DataFrame) and self._of_frame:
            return with_gaps_filled(table, self._places, matrix, gaps, words, keeps_types=True)
        kind = np.float32 if getattr(table, "dtype", 0) == np.float32 else float
        filled = np.asarray(table, kind).copy(order="K")  # np.array may give a frame's own memory
        filled[:, self._places] = matrix
        return filled

    def _open(self) -> None:
        folder = Folder.holding(self._files)
        self._queries = Queries(_native.OpenModel(os.fsencode(folder.path), False), Labels())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "summary_")

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in super().__getstate__().items() if key != "_queries"}
        if "rounds_" in state:  # a pickled frame opens only under some versions of pandas
            rounds = state["rounds_"]
            state["rounds_"] = rounds.assign(time=rounds["time"].astype(str)).to_dict("list")
        return state | {"format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state, "the pickled imputer")
        super().__setstate__(
            {key: value for key, value in state.items() if key != "format_version"}
        )
        if "rounds_" in state:
            times = [pd.Timestamp(time) for time in state["rounds_"]["time"]]
            self.rounds_ = pd.DataFrame(state["rounds_"] | {"time": times})
            self._open()

    def _more_tags(self) -> dict[str, Any]:
        return {"allow_nan": True, "preserves_dtype": [np.float64, np.float32]}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


Imputer.__module__ = "fedmc"
