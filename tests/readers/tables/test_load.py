import sys
import zipfile
from importlib import import_module

import pandas as pd
import pytest

from tests.readers.samples import CLEAN_EDGES, edges_of
from torchminimax import InputError, read_network

FRAME = pd.DataFrame(CLEAN_EDGES, columns=["from", "to", "minutes"])


@pytest.fixture(autouse=True)
def libraries():
    for library in ("pyarrow", "python_calamine", "openpyxl"):
        pytest.importorskip(library)


@pytest.mark.parametrize(
    "save",
    [
        lambda path: FRAME.to_parquet(path),
        lambda path: FRAME.set_index(["from", "to"]).to_parquet(path),
        lambda path: FRAME.to_feather(path),
        lambda path: FRAME.to_excel(path),
        lambda path: FRAME.to_excel(path, index=False, header=False, startrow=3, startcol=2),
    ],
)
def test_what_pandas_saves_is_known_by_its_content(tmp_path, save):
    save(tmp_path / "edges.xlsx")
    assert edges_of(read_network(tmp_path / "edges.xlsx")) == CLEAN_EDGES


def test_a_sheet_is_chosen_by_name_and_may_have_a_title(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame([["Survey"]]).to_excel(book, sheet_name="Roads", header=False, index=False)
        FRAME.to_excel(book, sheet_name="Roads", index=False, startrow=2)
        pd.DataFrame({"u": [1, 2], "v": [2, 3], "w": [1.234, None]}).to_excel(
            book, sheet_name="Rails", startrow=1
        )
    with pytest.raises(InputError, match=r"2 sheets \(Roads, Rails\).*`member`"):
        read_network(path)
    assert edges_of(read_network(path, member="Roads")) == CLEAN_EDGES
    with pytest.raises(InputError, match="sheet 'Rails', row 4: w is empty"):
        read_network(path, member="Rails")
    assert edges_of(read_network(path, member="Rails", missing=0)) == [("1", "2", 1.234), ("2", "3", 0)]


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_a_sheets_numbers_are_never_in_doubt(tmp_path, decimal):
    pd.DataFrame({"u": ["a"], "v": ["b"], "weight": [1.234], "std": ["0,5"]}).to_excel(tmp_path / "a.xlsx")
    network = read_network(tmp_path / "a.xlsx", decimal=decimal)
    assert (network.weight.item(), network.columns["std"].item()) == (1.234, 0.5)


def test_observations_may_be_in_any_table_format(tmp_path):
    FRAME.assign(minutes=[1, 2, 3, 4]).to_parquet(tmp_path / "seen")
    assert read_network(FRAME, observations=tmp_path / "seen").weight.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("start", "library", "extra"),
    [
        (b"PAR1\x15", "pyarrow.parquet", "parquet"),
        (b"\xd0\xcf\x11\xe0", "python_calamine", "excel"),
        (b"\0\0\x27\x0a\0", "pyogrio", "geo"),
        (b"\0\0\0\x0d\n\tOSMHeader", "osmium", "pbf"),
    ],
)
def test_a_broken_file_or_a_missing_library_is_named(read, monkeypatch, start, library, extra):
    pytest.importorskip(library)
    with pytest.raises(InputError, match=r"edges\.csv: cannot read it as"):
        read(start + bytes(50))
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"pip install 'torchminimax\[{extra}\]'"):
        read(start + bytes(50))


def stray_cell(path, place):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["a", "b", 1])
    book.active[place] = "x"
    book.save(path)


def repeated_cells(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        cell = '<table:table-cell table:number-columns-repeated="90" office:value="1"/>'
        row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
        archive.writestr("content.xml", f'<table:table table:name="s">{row}</table:table>')


def repeated_text(path, format):
    import pyarrow as pa

    note = pa.DictionaryArray.from_arrays([0] * 2000, ["x" * 10**6])
    write = getattr(
        import_module(f"pyarrow.{format}"), {"parquet": "write_table"}.get(format, "write_feather")
    )
    write(pa.table({"from": [0] * 2000, "to": [1] * 2000, "note": note}), path, compression="zstd")


def empty_cells(path, rows):
    import pyarrow.feather

    pyarrow.feather.write_feather(pyarrow.table({"from": pyarrow.nulls(rows)}), path, chunksize=rows)


@pytest.mark.skipif(sys.platform != "linux", reason="memory is bounded only on Linux")
@pytest.mark.parametrize(
    ("save", "how"),
    [
        (stray_cell, "XFD1048576"),
        (stray_cell, "F1048576"),
        (repeated_cells, 10**6),
        (repeated_text, "parquet"),
        (repeated_text, "feather"),
        (empty_cells, 10**8),
    ],
)
def test_a_small_file_that_expands_without_end_is_refused(tmp_path, save, how):
    save(tmp_path / "small", how)
    with pytest.raises(InputError, match="expands past the limit of 64 MiB"):
        read_network(tmp_path / "small")
