"""Hands the features of rows to a program."""

import csv
import os
from typing import Any

import pandas as pd

from ._cells import Data, as_frame, is_path
from ._errors import InputError
from ._labels import as_labels, spell, spell_field, spell_one
from ._programs import MemoryFile

_NAME = "row_features"


def _texts_of(field: pd.Series) -> list[str]:
    """A cell may hold a list of categories."""
    if field.dtype == object:
        field = field.map(
            lambda cell: "|".join(map(spell_one, cell)) if pd.api.types.is_list_like(cell) else cell
        )
    return spell_field(field)


def _header_of(name: str, field: pd.Series) -> str:
    """The reader takes the numbers of a field that is named like an id for categories."""
    categorical = isinstance(field.dtype, pd.CategoricalDtype) and not field.dtype.ordered
    return f"{name} id" if categorical else name


def _as_csv(frame: pd.DataFrame) -> bytes:
    ids = frame.index
    # pandas 3 also makes a range of ids such as 1, 2, 3.
    numbers_lines = isinstance(ids, pd.RangeIndex) and ids.equals(pd.RangeIndex(len(ids)))
    if numbers_lines and ids.name is None and frame.shape[1] > 0:
        ids, frame = as_labels(frame.iloc[:, 0]), frame.iloc[:, 1:]
    if ids.nlevels == 1 and ids.hasnans:
        raise InputError(f"{_NAME}: line {ids.isna().argmax()} is empty where an id should be")
    fields = [frame.iloc[:, place] for place in range(frame.shape[1])]
    # Such an index may only be what a filter left of the lines' numbers, which the reader can tell.
    may_number_lines = ids is frame.index and ids.name is None and ids.dtype.kind in "iu"
    header = ["" if may_number_lines else "id", *map(_header_of, spell(frame.columns), fields)]
    texts = pd.DataFrame(dict(enumerate([spell(ids), *map(_texts_of, fields)])), dtype=object)
    text: str = texts.to_csv(header=header, index=False, quoting=csv.QUOTE_ALL)
    return text.encode(errors="replace")


def hand_over_features(options: dict[str, Any]) -> list[MemoryFile]:
    """Makes the option a path. Returns any file that the program must inherit."""
    features: Data = options.get(_NAME)
    if features is None:
        return []
    if is_path(features):
        options[_NAME] = os.path.expanduser(features)
        return []
    frame = as_frame(features)
    if frame is None:
        raise InputError(f"{_NAME} must be a DataFrame or a path, not {type(features).__name__}")
    file = MemoryFile(_NAME, _as_csv(frame))
    options[_NAME] = file.path
    return [file]
