"""The compiled part: python/native/. Arrays go in flat, and come back as bytes."""

from collections.abc import Callable, Sequence
from typing import Any, TypedDict

from numpy.typing import NDArray

_Array = NDArray[Any]
_Flags = list[tuple[str, str]]
_Listed = tuple[str, list[str]] | None
_Show = Callable[[int, int], None]

VERSION: str
BASES: list[str]
SAMPLE_LINES: int
# The roles of a table's fields.
VALUE: int
ID: int
IGNORED: int

class FieldOrder:
    positions: list[int]
    names: list[str]
    field_count: int
    transposed: bool
    ignored: list[str]
    id_fields: list[str]
    def declare_words(
        self, name: str, words: list[str], declared: bool, ordered: bool, flags: _Flags
    ) -> list[float]:
        """Notes that a field holds a category. Gives each word's code, or NaN if it is missing."""
    def declare_codes(self, name: str, codes: list[float], ordered: bool) -> None: ...

class Sheet:
    def __init__(self, names: list[str], roles: list[int], texts: list[str]) -> None: ...

class SideFields:
    time: int | None
    event: int | None
    def note_in(self, order: FieldOrder) -> None: ...

class Table:
    def write(self, path: str) -> None: ...

class Plan(TypedDict):
    positions: list[int]  # none for a table
    id_fields: list[int]
    named: bool
    of_people: bool
    side: SideFields
    warnings: list[str]

class FlatModel(TypedDict):
    mean: float
    row_factors: bytearray
    column_factors: bytearray
    row_offsets: bytearray
    column_offsets: bytearray
    log: bool
    withheld_rows: list[int]
    series_factors: int
    local_factors: int
    mixture_factors: int

def input_flags() -> list[str]: ...
def input_arguments_in(config: bytes) -> list[str]: ...
def transposes(flags: _Flags) -> bool: ...
def names_row_and_column(header: list[str]) -> bool: ...
def is_time_label(name: str) -> bool: ...
def check_clip(flags: _Flags) -> None: ...
def is_date(id: str) -> bool: ...
def plan_fields(
    name: str,
    records: Sequence[Sequence[str]],
    header: bool,
    whole: bool,
    flags: _Flags,
    for_ranking: bool,
    training: FieldOrder,
    queries: bool,
) -> Plan: ...
def parse_values(
    texts: list[str], flags: _Flags
) -> tuple[bytearray, list[tuple[int, str]], bytearray]:
    """The numbers, the problems of texts that are none, and -1 or 1 for each that is a limit."""

def listed_categories(flags: _Flags) -> list[str]: ...
def are_levels(distinct: int, filled: int) -> bool: ...
def mark_missing(values: _Array, flags: _Flags) -> None: ...
def read_times(
    name: str,
    side: SideFields,
    texts: list[str],
    numbers: _Array,
    in_seconds: bool,
    places: _Array,
    order: FieldOrder,
    training: FieldOrder,
    flags: _Flags,
) -> bytearray: ...
def weights_of_kinds(
    name: str, side: SideFields, kinds: list[str], places: _Array
) -> bytearray: ...
def make_table(
    name: str,
    line_ids: list[str],
    field_ids: list[str],
    lines: _Array,
    fields: _Array,
    values: _Array,
    places: _Array,
    times: _Array,
    sides: _Array,
    order: FieldOrder,
    sheet: Sheet,
    flags: _Flags,
    for_ranking: bool,
    quiet: bool,
    for_training: bool,
) -> Table: ...
def node_folder(folder: bytes) -> bytes: ...
def node_folders(folder: bytes) -> list[bytes]:
    """Of each node's model in use, after any refreshes."""

def open_memory_file() -> int:
    """A descriptor. Some builds of Python lack `os.memfd_create`."""

def write_without_columns(source: bytes, target: bytes) -> None: ...

class OpenModel:
    def __init__(self, folder: bytes, with_stages: bool) -> None: ...
    def row_ids(self) -> list[str]: ...
    def column_ids(self) -> list[str]: ...
    def missing_codes(self, row_ids: list[str]) -> list[list[float]]: ...
    def words(self) -> dict[str, dict[float, str]]:
        """For each category of words, those of its codes."""
    def row_order(self) -> list[int]:
        """The rows of the filled-in table."""
    def field_order(self) -> FieldOrder: ...
    def rank(self) -> int: ...
    def is_ranking(self) -> bool: ...
    def folders(self) -> list[bytes]: ...
    def read_table(self, path: bytes, flags: _Flags) -> Table: ...
    def read_queries(
        self, path: bytes, flags: _Flags
    ) -> tuple[list[str], list[str], bytearray, bytearray, bytearray]:
        """The ids of lines and of fields, each cell's place among them, and any times."""
    def predict(
        self,
        line_ids: list[str],
        field_ids: list[str],
        lines: _Array,
        fields: _Array,
        times: _Array,
        flags: _Flags,
        show: _Show,
    ) -> tuple[bytearray, bytearray, bytearray]:
        """Values, places in BASES, and any pairs of low and high."""
    def complete(
        self,
        values: _Array,
        observed: _Array,
        low: _Array,
        high: _Array,
        flags: _Flags,
        show: _Show,
    ) -> None:
        """Fills the arrays in `row_order`. `observed` gets 1 for an entry, and 2 for a limit."""
    def draw(self, flags: _Flags, show: _Show) -> bytearray:
        """The measured values and then each imputation, in the same order."""
    def probabilities(self) -> tuple[list[str], bytearray]:
        """The names of the levels, and for each its probability in every column."""
    def shape(
        self, with_unmeasured: bool
    ) -> tuple[bytearray, list[tuple[str, int | list[str]]]] | None:
        """If the table has its own: its lines; and each field's name, with its number or texts."""
    def recommend(
        self,
        columns: list[str] | None,
        candidates: _Listed,
        excluded: _Listed,
        flags: _Flags,
        show: _Show,
    ) -> tuple[bytearray, bytearray, bytearray, bytearray, bytearray, bytearray]:
        """Each list's length and whether it is the popular one; then all rows, and all scores;
        then, if asked for, how many reasons each row has, and all of those."""
    def similar(
        self, row: str, candidates: _Listed, excluded: _Listed, flags: _Flags
    ) -> tuple[bytearray, bytearray]: ...
    def evaluate(
        self, truth: Table, name: str, candidates: _Listed, excluded: _Listed, flags: _Flags
    ) -> str: ...
    def share_that_differs(self, table: Table) -> float:
        """Of its entries: those whose cell has another value in the training data."""
    def folded_in(self, table: Table, name: str) -> "OpenModel": ...
    def factors(self) -> FlatModel: ...
