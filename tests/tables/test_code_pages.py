"""A code page is a guess that the user is told of, or a refusal that shows the choices."""

import pytest

from populace.errors import InputError
from populace.tables import read_data_folders

JAPAN = "北海道 青森県 岩手県 宮城県 秋田県 山形県 福島県 さいたま市 つくば市"
NAMES = {
    "cp932": JAPAN,
    "euc_jp": JAPAN,
    "gb18030": "北京市 天津市 河北省 山西省 浙江省 重庆市 云南省 新疆 西藏 郑州",
    "cp950": "臺北市 新北市 桃園市 臺中市 高雄市 宜蘭縣",
    "cp949": "서울특별시 부산광역시 대구광역시 인천광역시 경기도 강원도 충청북도 전라남도 제주",
    "cp1250": "Łódzkie Śląskie",
    "cp1251": "Москва Тула Казань".upper(),  # As bytes, these are everyday Chinese too.
}


def table(names, encoding):
    return "".join(["year,region,count\n", *(f"2020,{x},5\n" for x in names)]).encode(encoding)


@pytest.mark.parametrize("encoding", NAMES)
def test_a_guess_is_right_and_reported(folder, encoding):
    names = NAMES[encoding].split()
    data = read_data_folders([folder(population=table(names, encoding))])
    assert set(data.regions.codes) == set(names)
    (note,) = data.notes
    assert f"as {encoding}, which is a guess" in note


def test_too_few_words_are_refused_with_each_reading(cells):
    content = table(["서울", "부산"], "cp949")
    with pytest.raises(InputError, match=r"in doubt: .* in gb18030, or .*'서울 부산' in cp949"):
        cells(content)
    assert {key[1] for key in cells(content, encoding="cp949")} == {"서울", "부산"}
