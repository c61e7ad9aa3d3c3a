import pytest

import rmlib as rm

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

    def read_tables(tables):
        for name, content in tables.items():
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / f"{name}.csv").write_bytes(data)
        return rm.read_network(tmp_path)

    return read_tables


@pytest.fixture
def faults(read):
    """The faults for which these tables are refused."""

    def faults_of(tables):
        with pytest.raises(rm.InputError) as caught:
            read(tables)
        return caught.value.faults

    return faults_of
