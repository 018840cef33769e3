import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from feederplan.figures.layout import tidy_layout


@settings(max_examples=200)
@given(st.lists(st.integers(0, 3) | st.integers(0, 60), max_size=60))
def test_no_branch_touches_another_bus_or_its_branches(steps_back):
    parent = np.array([-1, *(max(node - back, 0) for node, back in enumerate(steps_back))])
    layout = tidy_layout(parent)
    owner = {place: node for node, place in enumerate(zip(layout.column, layout.row, strict=True))}
    assert len(owner) == len(parent)
    for node, above in list(enumerate(parent))[1:]:
        assert layout.column[node] == layout.column[above] + 1
        low, high = sorted(layout.row[[node, above]])
        for row in range(low, high + 1):
            assert owner.setdefault((layout.column[above], row), above) == above


def test_a_long_line_is_straight():
    layout = tidy_layout(np.arange(20_000) - 1)
    assert (layout.columns, layout.rows) == (20_000, 1)


def test_short_laterals_share_rows():
    trunk = np.arange(30)
    layout = tidy_layout(np.r_[trunk - 1, trunk[:-2]])
    assert layout.rows <= 3
    assert len(set(layout.row[trunk])) == 1
