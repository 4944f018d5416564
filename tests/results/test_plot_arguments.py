"""Every plot takes its axes or its figure in the same way."""

import pytest
from matplotlib.figure import Figure

from armaxstats import ARMAXResults

from ..cases import lecture_fit


@pytest.mark.parametrize("name", [name for name in dir(ARMAXResults) if name.startswith("plot_")])
def test_ax_and_fig_by_keyword(name):
    plot, own, given = getattr(lecture_fit(), name), Figure(), Figure()
    assert plot(fig=own) is own
    axes = given.subplots(len(own.axes))
    assert plot(ax=axes) is given
    assert [ax.get_title() for ax in given.axes] == [ax.get_title() for ax in own.axes]
