import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from populace.results.frames import report_table

LABELS = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=6)


@given(st.lists(st.lists(LABELS, max_size=8), min_size=1, max_size=3))
@example([["aa", "\U000badc9\U00000a79"]])  # These two have one hash.
def test_reported_labels_stay_what_they_were(parts):
    table = report_table("table", [{"label": np.array(part, str)} for part in parts])
    assert table["label"].to_list() == [label for part in parts for label in part]
