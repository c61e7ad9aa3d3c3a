"""Workbooks as spreadsheets leave them."""

import datetime

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

import rmlib as rm
from rmlib.io.reading import read_files

RESOURCES = "xl/worksheets/sheet2.xml"


def fault_of(path):
    with pytest.raises(rm.InputError) as caught:
        rm.read_network(path)
    (fault,) = caught.value.faults
    return fault


def edited(parts, old, new, part=RESOURCES):
    assert old in parts[part]
    return parts | {part: parts[part].replace(old, new)}


def test_layout_and_sheet_names_do_not_matter(book, save, expected):
    for sheet in book.worksheets[1:]:
        for cell in sheet[1]:
            cell.value = f" {cell.value.upper().replace('_', ' ')} "
        sheet.insert_rows(2)
        sheet.insert_rows(1, 3)
        sheet.insert_cols(2)
        sheet.insert_cols(1)
        sheet["A1"], sheet["A2"] = "Summer plan", datetime.date(2020, 1, 1)
        sheet.merge_cells("A1:D1")
        sheet["H4"], sheet["H6"] = "note", "#REF!"
        sheet["XFD1048576"].number_format = "0.00"
        sheet.title = f"{sheet.title.title()} "
    book.move_sheet("Arrivals ", -4)
    book["Segments "].sheet_state = "hidden"
    book.create_sheet("products").sheet_state = "hidden"  # the visible one wins
    path = save(book)
    assert rm.read_network(path.rename(path.with_suffix(".XLSM"))) == expected


def test_formats_change_no_number(book, save, expected):
    book["products"]["B2"].number_format = "#,##0.00\\ [$€-407];[Red]-#,##0.00"
    book["products"]["B3"].number_format = '"EUR" 0'
    book["arrivals"]["D2"].number_format = "0%"
    book["resources"]["B2"].number_format = '0 "seats"'
    book["resources"]["B3"] = "1 200"
    book["arrivals"]["D3"] = "50 %"
    assert rm.read_network(save(book)) == expected


@pytest.mark.parametrize("style", ['0 "seats; sold"', r'0\;" days"', '"a;d"0;"m"0'])
def test_a_quoted_semicolon_makes_no_date(style, book, save, expected):
    book["resources"]["B2"].number_format = style
    assert rm.read_network(save(book)) == expected


@pytest.mark.parametrize(("setting", "value"), [("epoch", MAC_EPOCH), ("iso_dates", True)])
def test_a_date_has_one_name_however_it_is_stored(setting, value, book, save):
    setattr(book, setting, value)
    book["products"]["A2"], book["preferences"]["B2"] = datetime.date(2027, 3, 1), "2027-03-01"
    assert rm.read_network(save(book)).products[0] == "2027-03-01"


def with_formulas(parts, first, second, flag=b"1"):
    """The two capacities as formulas with stored results, in a workbook with `fullCalcOnLoad`."""
    parts = edited(parts, b"<v>30</v>", b"<f>X1</f><v>%d</v>" % first)
    parts = edited(parts, b"<v>1200</v>", b"<f>X2</f><v>%d</v>" % second)
    return edited(parts, b'OnLoad="1"', b'OnLoad="%b"' % flag, "xl/workbook.xml")


def test_formulas_that_all_store_zero_were_never_calculated(parts, save):
    with pytest.raises(rm.InputError, match=r"row 3: capacity is 'a formula'.*recalculate"):
        rm.read_network(save(with_formulas(parts, 0, 0)))


def test_a_stored_zero_among_results_is_read_with_a_warning(parts, save):
    reading = read_files(save(with_formulas(parts, 30, 0)), None, None)
    assert reading.net.capacity.tolist() == [30, 0]
    assert "row 3: capacity is a formula whose stored 0" in reading.warnings[0]


def test_a_zero_that_a_spreadsheet_calculated_is_a_zero(parts, save):
    reading = read_files(save(with_formulas(parts, 0, 0, flag=b"0")), None, None)
    assert reading.net.capacity.tolist() == [0, 0]
    assert reading.warnings == rm.suspicions(reading.net)


def test_a_total_needs_no_value(book, save, expected):
    book["resources"].append(["Total", "=SUM(B2:B3)"])
    assert rm.read_network(save(book)) == expected


def test_every_part_name_ignores_letter_case(parts, save, expected):
    assert rm.read_network(save({name.upper(): data for name, data in parts.items()})) == expected


def test_formats_in_two_currencies_are_refused(book, save):
    book["products"]["B2"].number_format = "[$£-809]#,##0"
    book["products"]["B3"].number_format = '"$"#,##0.00'
    assert "row 3: the fare is in $, but that of row 2 is in £" in fault_of(save(book))


@pytest.mark.parametrize(
    ("value", "style", "name"),
    [
        (7, "General", "7"),
        (7, "0.0", "7"),
        (7, "000", "007"),
        (7.5, "0", "7.5"),
        (True, "0", "TRUE"),
        (datetime.date(2027, 3, 1), "dd/mm/yy", "2027-03-01"),
        (datetime.date(1900, 2, 1), "d-mmm", "1900-02-01"),
        (datetime.datetime(2027, 3, 1, 9, 30), "m/d/yy h:mm", "2027-03-01 09:30"),
        (datetime.time(9, 30), "h:mm AM/PM", "09:30"),
        (datetime.time(9, 30, 15), "h:mm:ss", "09:30:15"),
        (datetime.timedelta(hours=25), "[h]:mm", "25:00"),
    ],
)
def test_a_name_that_is_not_stored_as_text(value, style, name, book, save):
    book["products"]["A2"], book["preferences"]["B2"] = value, name
    book["products"]["A2"].number_format = style
    assert rm.read_network(save(book)).products[0] == name


@pytest.mark.parametrize(
    ("column", "value", "phrase"),
    [
        (1, datetime.date(2020, 5, 1), "fare is '2020-05-01'. It is a date"),
        (1, datetime.time(9, 30), "fare is '09:30'. It is a date or time"),
        (0, "#N/A", "shows an error"),
        (1, "#DIV/0!", "shows an error"),
        (1, True, "fare is 'TRUE'"),
        (1, "=B2*2", "holds no value"),
        (1, "1,200", "could mean 1200 or 1.2"),
    ],
)
def test_a_bad_cell_is_named(column, value, phrase, book, save):
    row = ["Late", 1, "Noon"]
    row[column] = value
    book["products"].append(row)
    fault = fault_of(save(book))
    assert fault.startswith("net.xlsx, sheet 'products', row 4: ")
    assert phrase in fault


def test_merged_cells_hold_for_each_row_but_headers_do_not(book, save, expected):
    book["preferences"].merge_cells("A2:A3")
    book["resources"].insert_rows(2)
    book["resources"]["C1"], book["resources"]["C2"] = "note", None
    book["resources"].merge_cells("A1:A2")
    assert rm.read_network(save(book)) == expected


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'ref="A1:B3"', b'ref="A1"'),
        (b'ref="A1:B3"', b'ref="A1:XFD1048576"'),
        (b"<v>30</v>", b"<f>10*3</f><v>30.0</v>"),
        (b' r="B2"', b""),
        (b"<t>Noon</t>", b"<r><t>No</t></r><r><t>on</t></r><rPh><t>nun</t></rPh>"),
        (b"</sheetData>", b'<row><c t="str"><f>""</f><v/></c></row></sheetData>'),
    ],
)
def test_what_other_programs_store(old, new, parts, save, expected):
    assert rm.read_network(save(edited(parts, old, new))) == expected


def test_shared_strings(parts, save, expected):
    link = b'<Relationship Id="s" Type="x/sharedStrings" Target="strings.xml"/></Relationships>'
    parts = edited(
        parts, b"<Relationship ", link[:-16] + b"<Relationship ", "xl/_rels/workbook.xml.rels"
    )
    parts["xl/strings.xml"] = (
        b"<sst><si><t/></si><si><r><t>N</t></r><r><t>_x006F_on </t></r></si></sst>"
    )
    parts = edited(parts, b't="inlineStr"><is><t>Noon</t></is>', b't="s"><v>1</v>')
    assert rm.read_network(save(parts)) == expected


def test_a_misspelled_sheet(book, save):
    book["products"].title = "Prodcts"
    assert fault_of(save(book)).endswith("Did you mean 'products' for 'Prodcts'?")


@pytest.mark.parametrize(
    ("name", "data", "phrase"),
    [
        ("~$net.xlsx", b"\x05owner", "lock file"),
        ("net.xls", b"\xd0\xcf\x11\xe0", "save it as an .xlsx"),
        ("net.ods", b"PK", "save it as an .xlsx"),
        ("net.xlsx", b"\xd0\xcf\x11\xe0", "has a password"),
        ("net.xlsx", b"resource,capacity\n", "is not a workbook"),
        ("net.xlsx", b"", "is not a workbook"),
    ],
)
def test_a_file_that_is_no_workbook(name, data, phrase, tmp_path):
    (tmp_path / name).write_bytes(data)
    assert phrase in fault_of(tmp_path / name)


def test_a_folder_points_to_its_workbook(book, save, tmp_path):
    (tmp_path / "~$a.xlsx").touch()
    assert fault_of(save(book).parent).endswith("net.xlsx'?")


def test_entities_are_not_expanded(parts, save):
    parts = edited(parts, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet')
    assert "document type" in fault_of(save(parts))
