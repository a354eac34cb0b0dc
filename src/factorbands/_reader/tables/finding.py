"""Find the tables among a file's rows."""

from factorbands._errors import Advice, Argument, InputError, Part
from factorbands._reader.cells import (
    MOST_ADVISED,
    Grid,
    Notes,
    Row,
    at_least,
    count,
    is_date,
    is_number,
    is_word,
    quote,
    spread,
)
from factorbands._reader.date_parsing import is_regular, spelled_frequency
from factorbands._reader.date_spellings import (
    could_be_numbered_date,
    in_order,
    look_like_serials,
    numbered_dates,
)
from factorbands._reader.options import Options
from factorbands._reader.tables.head import HeadedTable, with_head

_FEWEST_RECORDS = 3


def choose_table(grid: Grid, options: Options, notes: Notes) -> HeadedTable:
    rows = grid.rows
    if grid.names_first:
        tables = [with_head(rows, 1)]
    elif options.header_line == 0:
        tables = [HeadedTable([], rows)]
    elif options.header_line is not None:
        tables = [_table_at(rows, options.header_line)]
    else:
        tables = _find_tables(rows)
    if not tables or not any(row.has_number for row in tables[0].body):
        raise InputError(
            f"Found no rows of numbers; the file begins with {quote(rows[0].label)}. Check that "
            "it holds the data, and that its cells are split at the right ",
            Argument("separator"),
            ".",
        )
    if options.table is None and len(tables) == 1:
        return tables[0]
    if options.table is None or options.table > len(tables):
        listed = [f"  {i}: {_describe(table)}" for i, table in enumerate(tables[:20], start=1)]
        raise InputError(
            f"The file holds {count(len(tables), 'table')}. Choose one by its number, as in ",
            Advice(table=1),
            *_joining(tables),
            ":\n" + "\n".join(listed),
        )
    table = tables[options.table - 1]
    notes.add(f"Read table {options.table} of {len(tables)}: {_describe(table)}.")
    return table


def holds_panel(rows: list[Row]) -> bool:
    return any(map(_is_panel, _find_tables(rows)))


def dated_columns(row: Row) -> list[int]:
    """The columns that this row heads with dates. Empty unless it is such a header."""
    cells = row.cells
    if len(cells) < 4:
        return []
    # A quick look at the row's end spares the rows of data the rest.
    if not at_least(2, _may_be_date, [row.text(column) for column in row.last_filled(3)]):
        return []
    spelled = [column for column, cell in enumerate(cells) if is_date(cell)]
    if 0 < len({cells[column] for column in spelled}) <= 3:
        return []
    numbers = [column for column, cell in enumerate(cells) if is_number(cell)]
    if len(spelled) > len(numbers) or (
        spelled and all(spelled_frequency(row.text(column)) == "Y" for column in numbers)
    ):
        return spelled
    texts = [row.text(column) for column in numbers]
    if spelled or len(set(texts)) < 4:
        return []
    found = numbered_dates(texts)
    if not in_order(texts, found):
        return []
    is_calendar = is_regular(found, share=0.6) if found else look_like_serials(texts)
    return numbers if is_calendar else []


def _may_be_date(text: str) -> bool:
    return is_date(text) or could_be_numbered_date(text)


def _find_tables(rows: list[Row], names_first: bool = False) -> list[HeadedTable]:
    """Cut the rows wherever a header follows records."""
    is_record, is_header = _classify(rows)
    if names_first:
        is_header[0] = True
    tables = []
    start = head_end = records_end = records = 0
    for i in range(len(rows)):
        if is_header[i]:
            if records >= _FEWEST_RECORDS or (records and is_date(rows[records_end - 1].label)):
                tables.append(with_head(rows[start:records_end], head_end - start))
                start = records_end
            head_end, records = i + 1, 0
        elif is_record[i]:
            records_end, records = i + 1, records + 1
    if records:
        tables.append(with_head(rows[start:], head_end - start))
    # Lists of keys and values above or below the data are not rivals to it.
    return [table for table in tables if _is_panel(table)] or tables[-1:]


def _classify(rows: list[Row]) -> tuple[list[bool], list[bool]]:
    """Which rows are records, and which are headers of the next record that has numbers."""
    is_record, is_header = [False] * len(rows), [False] * len(rows)
    below: Row | None = None
    for i, row in reversed(list(enumerate(rows))):
        has_number = row.has_number
        if below is not None:
            is_header[i] = (not has_number and _names(row, below)) or _dates_head(row, below)
        is_record[i] = not is_header[i] and (has_number or is_date(row.label))
        if has_number and is_record[i]:
            below = row
    return is_record, is_header


def _names(row: Row, record: Row) -> bool:
    """Whether the row puts different words above most of the record's numbers."""
    if is_date(row.label) or row.filled_count < 2:
        return False
    above = [row.at(column) for column, cell in enumerate(record.cells) if is_number(cell)]
    words = [cell for cell in above if is_word(cell)]
    if len(above) == 1:
        return bool(words) and not any(map(is_date, row.cells))
    return 2 * len(words) > len(above) and len(set(words)) > 1


def _dates_head(row: Row, record: Row) -> bool:
    columns = dated_columns(row)
    has_values = any(is_number(record.at(column)) or record.at(column) == "" for column in columns)
    return has_values and not dated_columns(record)


def _is_panel(table: HeadedTable) -> bool:
    return any(
        row.filled_count >= 3 or sum(map(is_number, row.cells)) == 2 for row in spread(table.body)
    ) and any(row.has_number for row in table.body)


def _table_at(rows: list[Row], line: int) -> HeadedTable:
    position = next((i for i, row in enumerate(rows) if row.number == line), None)
    if position is None:
        raise InputError(Argument("header_line"), f" {line} is blank or past the end of the file.")
    first = next(iter(_find_tables(rows[position:], names_first=True)), HeadedTable([], []))
    end = position + len(first.head) + len(first.body)
    return with_head(rows[:end], position + 1)


def _joining(tables: list[HeadedTable]) -> tuple[Part, ...]:
    """Advice for one table whose names are repeated, as where downloads were pasted together."""
    heads = [[row.cells for row in table.head] for table in tables]
    first_dates = {table.body[0].label for table in tables}
    repeats = [row.number for table in tables[1:] for row in table.head]
    is_one = heads.count(heads[0]) == len(tables) == len(first_dates)
    if not is_one or not 0 < len(repeats) <= MOST_ADVISED:
        return ()
    return ", or join them with ", Advice(skip_lines=repeats)


def _describe(table: HeadedTable) -> str:
    titles = [row.label for row in table.head if row.filled_count == 1]
    records = [row for row in table.body if row.has_number]
    title = f"{quote(titles[-1], 60)}, " if titles else ""
    return f"{title}{records[0].unit}s {records[0].number} to {records[-1].number}"
