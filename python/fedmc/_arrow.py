"""Labels and fields that Arrow backs, as the plain ones that the rest of the package knows."""

from typing import Any

import pandas as pd


def arrow_type(dtype: Any) -> Any:
    """None unless Arrow backs it."""
    return getattr(dtype, "pyarrow_dtype", None)


def without_arrow(labels: pd.Index) -> pd.Index:
    if arrow_type(labels.dtype) is None:
        return labels
    import pyarrow as pa

    values = pa.chunked_array(labels.array.__arrow_array__())
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    plain = values.to_pandas(integer_object_nulls=True)
    return pd.Index(plain, dtype=plain.dtype, tupleize_cols=False).rename(labels.name)


def with_categories(frame: pd.DataFrame) -> pd.DataFrame:
    """Fields of Arrow's dictionaries become categorical, which is what they mean."""
    coded = [i for i, dtype in enumerate(frame.dtypes) if hasattr(arrow_type(dtype), "index_type")]
    frame = frame.copy(deep=False) if coded else frame
    for place in coded:
        frame.isetitem(place, frame.iloc[:, place].array.__arrow_array__().to_pandas().array)
    return frame


def stored_type(dtype: Any) -> str:
    """pandas cannot read back the names of types that have parameters, such as decimals."""
    import pyarrow as pa

    return bytes(pa.schema([("", arrow_type(dtype))]).serialize()).hex()


def with_arrow(labels: pd.Index, stored: str) -> pd.Index:
    """Undoes without_arrow, if pyarrow is installed and the labels are all of that type."""
    try:
        import pyarrow as pa

        wanted = pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(stored)))[0].type
        values = pa.array(labels, getattr(wanted, "value_type", wanted)).cast(wanted)
    except (ImportError, ValueError, TypeError, ArithmeticError, NotImplementedError):
        return labels
    return pd.Index(pd.arrays.ArrowExtensionArray(values), name=labels.name)


def to_pandas(table: Any) -> Any:
    """Of another library's table. Arrow's own conversion rounds large whole numbers to floats in a
    field that has a gap."""
    frame = table.to_pandas()
    table = table.to_arrow() if hasattr(table, "to_arrow") else table
    if not type(table).__module__.startswith("pyarrow") or not isinstance(frame, pd.DataFrame):
        return frame
    import pyarrow as pa

    for name, values in zip(table.schema.names, table.columns):
        if pa.types.is_integer(values.type) and values.null_count > 0 and name in frame:
            if frame[name].abs().max() >= 2**53:
                dtype = "UInt64" if pa.types.is_uint64(values.type) else "Int64"
                frame[name] = pd.array(values.to_pylist(), dtype)
    return frame
