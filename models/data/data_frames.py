"""A pandas DataFrame as a table. Its first row counts as line 1."""

import pandas as pd

from models.base import limits
from models.base.errors import InputError, quoted
from models.data.columns import names_time
from models.data.files.grid import Row, cell_text, check_rows, tidy
from models.data.layout import titled_table
from models.data.questions import ask
from models.data.table import Table

_INDEX = "index"  # what an index with no name is called


def frame_table(frame: pd.DataFrame, time: str = "") -> Table:
    """Returns it as a table. `time` is the column that the user named for the times, if any."""
    check_rows(len(frame))
    if len(frame.columns) > limits.DATA_COLUMNS:
        raise InputError(f"The table has more than the limit of {limits.DATA_COLUMNS} columns.")
    columns = [(_title(name), values) for name, values in frame.items()]
    columns = _index_columns(frame.index, [title for title, _ in columns], time) + columns
    texts = zip(*(_texts(title, values) for title, values in columns), strict=True)
    rows = [Row(line, list(cells)) for line, cells in enumerate(texts, 1)]
    return titled_table([title for title, _ in columns], rows)


def _title(name: object) -> str:
    return tidy(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))


def _index_columns(index: pd.Index, titles: list[str], time: str) -> list[tuple[str, pd.Series]]:
    """Returns the levels of the index that hold data, and do not merely tell the rows apart."""
    columns = []
    for place, name in enumerate(index.names):
        values = index.get_level_values(place).to_series()
        title = _INDEX if name is None else _title(name)
        if title not in titles and (name is not None or _holds_times(values, titles, time)):
            columns.append((title, values))
    return columns


def _holds_times(index: pd.Series, titles: list[str], time: str) -> bool:
    """Returns whether it does. An unnamed index may hold years, or filtered row numbers."""
    if time:
        return time == _INDEX
    if any(map(names_time, titles)):
        return False
    if not pd.api.types.is_integer_dtype(index):
        return True
    if index.tolist() == list(range(len(index))):
        return False
    cause = "The index could hold the times, or only number the rows."
    ask(cause, time=f"Name the column of times, or {quoted(_INDEX)}")
    return True


def _texts(title: str, values: pd.Series) -> list[str]:
    if pd.api.types.is_timedelta64_dtype(values):
        raise InputError(
            f"The column {quoted(title)} holds durations. Divide it by the model's unit of time, "
            "such as pd.Timedelta(days=1)."
        )
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = _without_zone(values)
    cells = zip(values.tolist(), values.isna(), strict=True)
    return ["" if missing else tidy(cell_text(value)) for value, missing in cells]


def _without_zone(moments: pd.Series) -> pd.Series:
    """Returns dates whole days apart when the clocks change, and other times at their true gaps."""
    local = moments.dt.tz_localize(None)
    return local if local.equals(local.dt.normalize()) else moments.dt.tz_convert(None)
