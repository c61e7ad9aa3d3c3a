import zipfile

import openpyxl
import pytest

import rmlib as rm
from rmlib.io.reading import read_files

CLEAN = {
    "resources": "resource,capacity\nZürich,30\nNoon,1200\n",
    "products": "product,fare,resources\n007,800,Zürich\nCafé flex,450.5,Zürich+Noon\n",
    "segments": "segment,no_purchase_weight\nNA,1.5\nLeisure,0\n",
    "preferences": "segment,product,weight\nNA,007,5\nNA,Café flex,2\nLeisure,Café flex,1\n",
    "arrivals": "segment,first_period,last_period,rate\nNA,1,10,0.25\nLeisure,6,20,0.5\n",
}


@pytest.fixture
def clean():
    """The text of five sound tables, which a test may edit."""
    return dict(CLEAN)


@pytest.fixture
def two_legs():
    """The text of a network with two legs and a through fare. Its CDLP is 3,200."""
    return {
        "resources": "resource,capacity\nAB,10\nBC,8\n",
        "products": "product,fare,resources\nAB Y,200,AB\nBC Y,150,BC\nAC Y,300,AB+BC\n",
        "segments": "segment,no_purchase_weight\nBiz,1\nLeisure,2\n",
        "preferences": "segment,product,weight\nBiz,AB Y,2\nBiz,AC Y,3\nLeisure,BC Y,4\n",
        "arrivals": "segment,first_period,last_period,rate\nBiz,1,100,0.2\nLeisure,1,100,0.3\n",
    }


@pytest.fixture
def expected():
    """The network that the clean tables describe."""
    return rm.Network(
        {"Zürich": 30, "Noon": 1200},
        {"007": (800, ["Zürich"]), "Café flex": (450.5, ["Zürich", "Noon"])},
        {
            "NA": rm.Segment(rm.MNL({"007": 5, "Café flex": 2}, 1.5), {(1, 10): 0.25}),
            "Leisure": rm.Segment(rm.MNL({"Café flex": 1}, 0), {(6, 20): 0.5}),
        },
    )


@pytest.fixture
def read(tmp_path):
    """Read a network from the text or bytes of its tables."""

    def read_tables(tables, **options):
        for name, content in tables.items():
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / f"{name}.csv").write_bytes(data)
        return rm.read_network(tmp_path, **options)

    return read_tables


@pytest.fixture
def reading(tmp_path):
    """The network of these tables, with its warnings and all that was ignored."""

    def reading_of(tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_bytes(text.encode())
        return read_files(tmp_path, None, None)

    return reading_of


@pytest.fixture
def faults(read):
    """The faults for which these tables are refused."""

    def faults_of(tables, **options):
        with pytest.raises(rm.InputError) as caught:
            read(tables, **options)
        return caught.value.faults

    return faults_of


@pytest.fixture
def book(expected):
    """The clean tables in an openpyxl workbook, which a test may edit."""
    workbook = openpyxl.Workbook()  # its first sheet stays, as an extra one
    for name, frame in rm.to_frames(expected).items():
        sheet = workbook.create_sheet(name)
        for row in [list(frame), *frame.to_numpy().tolist()]:
            sheet.append(row)
    return workbook


@pytest.fixture
def save(tmp_path):
    """Save a workbook, or its parts by name, and give the path."""

    def saved(content):
        path = tmp_path / "net.xlsx"
        if isinstance(content, dict):
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, data in content.items():
                    archive.writestr(name, data)
        else:
            content.save(path)
        return path

    return saved


@pytest.fixture
def parts(book, save):
    """The clean workbook's parts by name. The resources are sheet2.xml."""
    with zipfile.ZipFile(save(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
