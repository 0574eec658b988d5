"""A fitted model, and what can be asked of it."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from . import _native
from ._cells import Data, PathLike, in_memory, is_path, number_labels
from ._completion import Completion
from ._errors import InputError
from ._factors import Factors, factors_of
from ._folders import FORMAT_VERSION, Folder, Labels, check_version
from ._numbers import Floats
from ._options import arguments_of, flags_of
from ._programs import MemoryFile, run
from ._progress import Progress
from ._queries import Queries, is_one_label, labels_among, labels_at
from ._refreshing import refresh_folder

Clip = tuple[float | None, float | None] | Literal["observed"] | None


def _name_of(data: Data, usual: str) -> str:
    return os.fsencode(data).decode(errors="backslashreplace") if is_path(data) else usual


def _reason_fields(rows: pd.Index, most: int, counts: bytearray, all_: bytearray) -> dict[str, Any]:
    """A row with fewer reasons has None in the last fields."""
    lengths = np.frombuffer(counts, np.uint32).astype(np.intp)
    labels = np.asarray(labels_at(rows, np.frombuffer(all_, np.uint32)), dtype=object)
    fields = {}
    for place in range(most):
        field = fields[f"reason{place + 1}"] = np.full(len(lengths), None, dtype=object)
        field[lengths > place] = labels[(np.cumsum(lengths) - lengths + place)[lengths > place]]
    return fields


class Model:
    """A fitted model, from `fit`, `join` or `load`. It needs no center.

    Columns are the owned side and rows the shared one. But after `transpose`, `predict`, `complete`
    and `fill` take and give cells the way round that the training table had them.

    `clip` keeps predictions within `(low, high)`, or with "observed" within the range of the
    training entries. Methods that take data also take the input options of `fit`, and otherwise
    read it as the training data was read.

    Threads may share a model. A pickle of it holds its training entries.
    """

    __module__ = "fedmc"

    def __init__(self, folder: Folder, labels: Labels | None = None, local: bool = True) -> None:
        native = _native.OpenModel(os.fsencode(folder.current().path), local)
        self._local = local
        in_use = [Path(os.fsdecode(path)).resolve() for path in native.folders()]
        # These runs, whichever are the latest by and by.
        self._folder = folder.pinned_to(in_use)
        self._queries = Queries(native, labels or Labels.load(in_use[0], self._folder.path))
        self._folded_in: list[_native.Table] = []

    def __repr__(self) -> str:
        rows, columns = len(self._queries.rows.ids), len(self._queries.columns.ids)
        return f"<fedmc.Model for {self.task}: {rows} rows, {columns} columns, rank {self.rank}>"

    @property
    def folder(self) -> Path:
        """Where its files are, for the command line. A temporary one goes with the model."""
        return self._folder.path

    @property
    def rows(self) -> pd.Index:
        """The ids of the shared side, such as items or times."""
        return self._queries.rows.labels

    @property
    def columns(self) -> pd.Index:
        """The ids of the owned side, such as users or sensors."""
        return self._queries.columns.labels

    @property
    def rank(self) -> int:
        """The number of factors."""
        return self._queries.native.rank()

    @property
    def task(self) -> Literal["values", "ranking"]:
        """A ranking model's numbers are scores, which only order one column's rows."""
        return "ranking" if self._queries.native.is_ranking() else "values"

    @cached_property
    def nodes(self) -> dict[str, "Model"]:
        """By name, the model as each node holds it, with only its own columns."""
        if not self._folder.nodes:
            return {self.summary["node"]: self}
        labels = self._queries.labels
        return {
            name: Model(Folder(path, self._folder, pinned=True), labels, self._local)
            for name, path in self._folder.nodes.items()
        }

    @cached_property
    def shared(self) -> "Model":
        """The same model without its local stage, as `--local off` queries it."""
        model = Model(self._folder, self._queries.labels, local=False)
        for table in self._folded_in:
            model = model._with(table, "the new entries")
        return model

    @overload
    def predict(
        self,
        rows: Any,
        columns: Any = None,
        *,
        clip: Clip = None,
        interval: None = None,
        details: Literal[False] = False,
        **options: Any,
    ) -> Floats:
        ...

    @overload
    def predict(
        self,
        rows: Any,
        columns: Any = None,
        *,
        clip: Clip = None,
        interval: float | None = None,
        details: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        ...

    def predict(
        self,
        rows: Any,
        columns: Any = None,
        *,
        clip: Clip = None,
        interval: float | None = None,
        details: bool = False,
        **options: Any,
    ) -> Any:
        """Predicts cells, in their order, as an array; or one cell, as a number.

        Give two sequences of ids, of which either may be a single id; or only a long DataFrame or
        a file that has both. An unknown id gets the mean plus any known offset, with a warning.

        With `details` or `interval`, returns a DataFrame of `row`, `column`, `prediction` and
        `basis`. `interval=0.9` adds `low` and `high`, which should cover that share of new values.
        """
        queries = self._queries
        asked = queries.pairs_in(rows, options) if columns is None else queries.pairs(rows, columns)
        dates = options.get("dates")
        flags = flags_of({"clip": clip, "interval": interval, "dates": dates})
        if columns is not None and options.keys() - {"dates"}:
            raise TypeError(f"predict() of ids takes no option {min(options.keys() - {'dates'})!r}")
        numbers, basis, ranges = queries.answer(asked, flags)
        values = queries.spelt(numbers, asked)
        if interval is None and not details:
            one = is_one_label(rows, queries.lines) and is_one_label(columns, queries.fields)
            return values[0] if one and columns is not None else values
        fields = {
            "row": labels_at(asked.line_labels, asked.lines),
            "column": labels_at(asked.field_labels, asked.fields),
            "prediction": values,
            "basis": basis,
        }
        if interval is not None:
            fields |= {end: queries.spelt(it, asked) for end, it in zip(("low", "high"), ranges.T)}
        return pd.DataFrame(fields, index=asked.index)

    def complete(
        self,
        format: Literal["wide", "long"] | None = None,
        *,
        clip: Clip = None,
        interval: float | None = None,
        probabilities: bool = False,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Any:
        """The whole table, in which observed entries and ignored fields stay as given.

        It is a DataFrame with the ids as its index and columns, or an array if the model is of
        arrays. `format="long"` gives a line of `row`, `column`, `value` and `source` for each cell.
        `interval` implies that, and adds `low` and `high`. `probabilities` adds a field for each
        level of each category.

        A single fill is not for inference. `draws=20` gives that many multiple imputations, in the
        long form of R's mice: `.imp`, which is 0 for the data as given, `.id`, and the fields.
        """
        if format not in (None, "wide", "long"):
            raise InputError(f'--format is "{format}"; it must be one of wide, long')
        if format == "wide" and interval is not None:
            raise InputError("--interval needs --format long, which has room for low,high")
        long = format == "long" or interval is not None
        if [long, probabilities, draws is not None].count(True) > 1:
            raise InputError("give only one of draws, probabilities, and a long format or interval")
        table = Completion(self._queries)
        if draws is not None:
            return table.draws(flags_of({"clip": clip, "draws": draws, "seed": seed}))
        flags = flags_of({"clip": clip, "interval": interval})
        return table.long(flags, interval is not None) if long else table.wide(flags, probabilities)

    def fill(self, table: Data, *, clip: Clip = None, **options: Any) -> Any:
        """A copy of a wide DataFrame or an array, with a prediction in each gap.

        Its order, its ids and the fields that the fit ignored stay as they are. Its entries do not
        change the predictions: for entries that training never saw, call `fold_in` first.
        """
        return self._queries.fill(table, options, flags_of({"clip": clip}))

    def recommend(
        self,
        columns: Any = None,
        top: int = 10,
        *,
        candidates: Any = None,
        exclude: Any = None,
        repeats: bool = False,
        own_rows: bool = False,
        reasons: int = 0,
        clip: Clip = None,
    ) -> pd.DataFrame:
        """The `top` rows that a column has no entry in: for one column, several, or by default all.

        Returns `column`, `rank`, `row`, `score` and `basis`, which is "popular" where a ranking
        model knows nothing of the column. `candidates` limits the lists to some rows, and `exclude`
        leaves some out. `repeats` lets in the rows that a column has, and `own_rows` keeps to those
        that its node has. With `reasons=2`, `reason1` and `reason2` name the column's entries that
        weigh most in each score.
        """
        queries = self._queries
        ids = None
        if columns is None:
            labels = self.columns
        else:
            labels = labels_among(columns, queries.columns, "columns")
            number_labels(labels, "columns")
            ids = queries.columns.ids_of(labels)
        rules = {"repeats": repeats, "own_rows": own_rows, "reasons": reasons}
        with Progress() as progress:
            sizes, popular, rows, scores, *explained = queries.native.recommend(
                ids,
                queries.listed_rows(candidates, "candidates"),
                queries.listed_rows(exclude, "exclude"),
                flags_of({"top": top, "clip": clip} | rules),
                progress.counting("lists"),
            )
        lengths = np.frombuffer(sizes, np.uint32).astype(np.intp)
        lists = np.repeat(np.arange(len(lengths)), lengths)
        basis = np.frombuffer(popular, np.int8)[lists]
        return pd.DataFrame(
            {
                "column": labels_at(labels, lists),
                "rank": np.arange(len(lists)) - (np.cumsum(lengths) - lengths)[lists] + 1,
                "row": labels_at(self.rows, np.frombuffer(rows, np.uint32)),
                "score": np.frombuffer(scores),
                "basis": pd.Categorical.from_codes(basis, ["model", "popular"]),
                **_reason_fields(self.rows, int(reasons or 0), *explained),
            }
        )

    def similar(
        self, row: Any, top: int = 10, *, candidates: Any = None, exclude: Any = None
    ) -> pd.DataFrame:
        """The `top` rows that are most like one, as `row` and `similarity`."""
        queries = self._queries
        if not is_one_label(row, queries.rows):
            raise InputError("`similar` takes one row")
        rows, scores = queries.native.similar(
            queries.rows.ids_of(pd.Index([row]))[0],
            queries.listed_rows(candidates, "candidates"),
            queries.listed_rows(exclude, "exclude"),
            flags_of({"top": top}),
        )
        nearest = labels_at(self.rows, np.frombuffer(rows, np.uint32))
        return pd.DataFrame({"row": nearest, "similarity": np.frombuffer(scores)})

    def evaluate(
        self,
        data: Data,
        *,
        top: int | None = None,
        liked: float | None = None,
        candidates: Any = None,
        exclude: Any = None,
        repeats: bool = False,
        own_rows: bool = False,
        clip: Clip = None,
        **options: Any,
    ) -> dict[str, Any]:
        """What `fedmc evaluate --json` gives, on entries that the model was not trained on.

        That is `rmse`, `mae` and `relative_error`; and with `top`, or for a ranking model, `ndcg`
        and `recall` beside those of the most popular rows. Values of `liked` or more are hits.
        The other keywords for lists are those of `recommend`.
        """
        name = _name_of(data, "the test data")
        rules = {"repeats": repeats, "own_rows": own_rows}
        flags = flags_of({"top": top, "liked": liked, "clip": clip} | rules)
        queries = self._queries
        truth = queries.table(data, name, options)
        offer = (
            queries.listed_rows(candidates, "candidates"),
            queries.listed_rows(exclude, "exclude"),
        )
        return dict(json.loads(queries.native.evaluate(truth, name, *offer, flags)))

    def gain(
        self, test: Data = None, *, liked: float | None = None, **options: Any
    ) -> pd.DataFrame:
        """Whether joining helped, against each node's best model alone: a line for each node.

        Both are scored on the entries that the run held out, or on `test`.
        """
        name = _name_of(test, "the test data")
        files = [] if test is None else [in_memory(self._queries.table(test, name, options), name)]
        flags = arguments_of({"test": files[0].path if files else None, "liked": liked})
        found = json.loads(run("fedmc", ["gain", str(self.folder), "--json", *flags], files))
        nodes = found["nodes"] if "nodes" in found else {self.summary["node"]: found}
        return pd.DataFrame.from_dict(nodes, orient="index").rename_axis("node")

    def fold_in(self, data: Data, **options: Any) -> "Model":
        """A model that has also solved for `data`, as a node would. This one does not change.

        The entries may be of new columns or of known ones. An array's columns count as new.
        """
        name = _name_of(data, "the new entries")
        table = self._queries.table(data, name, options, as_new=True)
        self._queries.warn_if_another_batch(table, name)
        return self._with(table, name)

    def _with(self, table: _native.Table, name: str) -> "Model":
        grown = object.__new__(Model)
        grown._folder, grown._local = self._folder, self._local
        grown._queries = self._queries.folded_in(table, name)
        grown._folded_in = [*self._folded_in, table]
        return grown

    def refresh(self, data: Data, **options: Any) -> "Model":
        """A new model, solved again for all of today's `data` with no center.

        It works on a copy, so this model and its folder do not change; `fedmc.refresh` updates a
        folder, and describes the arguments. What was folded in does not carry over.
        """
        copy = Folder.holding(self._folder.files(self._local))
        labels = refresh_folder(copy.path, self._queries, data, options)
        return Model(copy, labels)

    @cached_property
    def factors(self) -> Factors:
        """The factors and offsets, by id."""
        return factors_of(self._queries.native, self.rows, self.columns)

    @cached_property
    def _log(self) -> Any:
        return json.loads(run("fedmc", ["logs", str(self.folder), "--json"]))

    def _log_frame(self, part: str) -> pd.DataFrame:
        frame = pd.DataFrame(self._log[part]).drop(columns="format_version", errors="ignore")
        return frame.assign(time=pd.to_datetime(frame["time"])) if len(frame) > 0 else frame

    @property
    def rounds(self) -> pd.DataFrame:
        """The round log: the center's, or in a node's folder the node's own."""
        return self._log_frame("rounds")

    @property
    def events(self) -> pd.DataFrame:
        """What else happened in the run, such as who joined."""
        return self._log_frame("events")

    @property
    def summary(self) -> dict[str, Any]:
        """The run's summary.json: what was chosen, and the errors."""
        return dict(self._log["summary"] or {})

    @property
    def verdict(self) -> str:
        """How the run went, in words, as `fedmc logs` ends."""
        return "\n".join(self._log["verdict"])

    def save(self, folder: PathLike) -> None:
        """Copies the model, with its entries, to a new folder for `load` and the command line."""
        if self._folded_in:
            raise InputError(
                "a folder cannot hold what was folded in; pickle this model, or save the first one"
            )
        target = Path(folder).expanduser()
        try:
            self._folder.copy_to(target, self._local)
            self._queries.labels.save(target)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "files": self._folder.files(self._local),
            "labels": self._queries.labels.to_text(),
            "folded_in": [in_memory(table, "").read() for table in self._folded_in],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        name = "the pickled model"
        check_version(state, name)
        model = Model(Folder.holding(state["files"]), Labels.from_text(state["labels"], name))
        for entries in state["folded_in"]:
            file = MemoryFile(name, entries)
            model = model._with(model._queries.table(file.path, name, {}), name)
        self.__dict__.update(model.__dict__)


def load(folder: PathLike) -> Model:
    """Opens the output folder of `fit`, of `fedmc run` or of a node; of a series, its latest run.

    Ids come back with the types that `fit` or `join` was given. Otherwise they are whole numbers if
    all are written as such, and else text.
    """
    return Model(Folder(Path(folder).expanduser().absolute()))


def refresh(folder: PathLike, data: Data, **options: Any) -> Model:
    """Updates a model's folder from today's data with no center, as `fedmc refresh` does.

    Returns the model that is then in use. If the new one was held back, that is the earlier one,
    with a warning.

    Args:
        folder: That of a node, of its series, or of `fit`.
        data: All of the node's entries, old and new, as for `fit`. For a fit of several parties,
            a list with each one's in their order, or a dict by their names.
        **options: The flags of `fedmc refresh`, such as `row_features` or `accept_change`.

    Raises:
        InputError: If the data fails its checks. The model then stays as it was.
    """
    path = Path(folder).expanduser().absolute()
    labels = refresh_folder(path, load(path)._queries, data, options)
    model = Model(Folder(path), labels)
    if labels != Labels():
        labels.save(model.folder)
    return model
