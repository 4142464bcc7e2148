"""A Parquet file to a table."""

import pyarrow as pa
import pyarrow.compute as pc

from margdlm.readers import limits
from margdlm.readers.containers.sources import File, Unpacker, damaged
from margdlm.readers.containers.typed import table_from_frame
from margdlm.readers.notes import Notes
from margdlm.readers.table import SourceTable, listed

PARQUET_MARK = b"PAR1"


def read_parquet(file: File, unpacker: Unpacker, notes: Notes) -> SourceTable:
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(pa.BufferReader(file.content))
        limits.check_shape(file.name, about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        unpacker.count_unpacked(file.name, sum(group.total_byte_size for group in groups))
        fields = about.schema.to_arrow_schema()
        nested = [field.name for field in fields if pa.types.is_nested(field.type)]
        names = [name for name in fields.names if name not in nested]
        source = parquet.ParquetFile(pa.BufferReader(file.content), read_dictionary=names)
        table = source.read([name for name in names if not name.startswith("__index_level_")])
        _check_text(file, table, unpacker)
        frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except (pa.ArrowException, OSError):
        raise damaged(file.name, "Parquet file") from None
    if nested:
        notes.add("left out", f"Column(s) of lists or records: {listed(nested)}.", file.name)
    for name in frame.select_dtypes("float32"):
        # Widened as it is, 128.3 would become 128.30000305.
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    return table_from_frame(file.name, frame, notes)


def _check_text(file: File, table: pa.Table, unpacker: Unpacker) -> None:
    """One long text that every row repeats is small in the file, and vast once spelled out."""
    for column in table.columns:
        for chunk in column.chunks if pa.types.is_dictionary(column.type) else ():
            lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
            unpacker.count_unpacked(file.name, pc.sum(lengths).as_py() or 0)
