"""Files that are not Unicode: read with a warning, or refused, and never guessed silently."""

import pytest

import rmlib as rm


def tables(names, encoding):
    texts = {
        "resources": "resource,capacity\nr,1\n",
        "products": "product,fare,resources\n" + "".join(f"{name},1,r\n" for name in names),
        "segments": "segment,no_purchase_weight\ns,1\n",
        "preferences": "segment,product,weight\n" + "".join(f"s,{name},1\n" for name in names),
        "arrivals": "segment,first_period,last_period,rate\ns,1,1,1\n",
    }
    return {name: text.encode(encoding) for name, text in texts.items()}


WESTERN = ["Zürich", "São Paulo", "Genève", "A Coruña", "Tromsø", "Århus", "Nîmes", "1ª classe"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(("cp1252", [name]) for name in WESTERN),
        ("cp1252", [*WESTERN, "Egilsstaðir"]),
        ("cp1250", ["Łódź", "Gdańsk", "Plzeň"]),
        ("cp1251", ["Москва", "Санкт-Петербург", "Київ"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη"]),
        ("cp1254", ["İstanbul", "Muğla"]),
        ("cp1255", ["תל אביב", "ירושלים", "חיפה", "אילת"]),
        ("cp1256", ["القاهرة", "دبي", "الرياض"]),
        ("cp874", ["กรุงเทพ", "ภูเก็ต", "เชียงใหม่"]),
        ("cp932", ["東京", "さっぽろ"]),
    ],
)
def test_one_plausible_reading_is_taken_with_a_warning(encoding, names, read):
    with pytest.warns(rm.InputWarning) as caught:
        assert read(tables(names, encoding)).products == tuple(names)
    (message,) = (str(warning.message) for warning in caught)
    assert f"encoding={encoding!r}" in message
    assert repr(names[0]) in message


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Győr"), ("cp1250", "Přerov"), ("cp1257", "Klaipėda"), ("cp949", "서울")],
)
def test_several_readings_need_the_option(encoding, name, read, faults):
    files = tables(["Plain", name], encoding)
    (fault,) = faults(files)
    assert fault.startswith("products.csv, line 3: ")
    assert f"{name!r} (encoding={encoding!r}" in fault
    assert read(files, encoding=encoding).products[1] == name


def test_the_option_leaves_unicode_files_alone(clean, read, expected):
    clean["products"] = clean["products"].encode("cp1252")
    assert read(clean, encoding="cp1252") == expected


def test_damaged_utf8_is_not_taken_for_a_code_page(clean, faults):
    (fault,) = faults(clean | {"resources": clean["resources"].encode() + b"L\xe4te,1\n"})
    assert fault.startswith("resources.csv, line 4: the byte 0xe4 is not UTF-8")


@pytest.mark.parametrize("encoding", ["klingon", "hex", "", 1252])
def test_an_unknown_encoding(encoding, clean, faults):
    assert faults(clean, encoding=encoding)[0].startswith(f"encoding is {encoding!r}")
