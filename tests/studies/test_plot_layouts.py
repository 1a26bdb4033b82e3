"""``Results.plot`` on the user's axes, at a column's width and on one axis; and its fonts."""

import re
from io import BytesIO

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from ma_dfrc import InputError, Scenario
from ma_dfrc.optim import rate_bound
from ma_dfrc.studies import compare, sweep

QUIET = {"methods": ["gas", "fpa"], "scenes": 2, "jobs": 0, "progress": False}
KINDS = ["mean", "cdf", "convergence"]


@pytest.fixture(scope="module")
def grid():
    return sweep({"power_dbw": [5, 10, 15], "colluding": [False, True]}, **QUIET)


@pytest.fixture(scope="module")
def bars():
    return compare(**QUIET)


def curves(axes):
    return [line for line in axes.lines if len(line.get_xdata()) == 3]


def test_one_axis_holds_the_curves_of_all_panels_and_dashes_tell_them_apart(grid):
    apart = [line for axes in grid.plot().axes for line in curves(axes)]
    figure = grid.plot(panels=False)
    (axes,) = figure.axes
    assert [[*c.get_ydata()] for c in curves(axes)] == [[*c.get_ydata()] for c in apart]
    assert [line.get_linestyle() for line in curves(axes)] == ["-", "-", "--", "--"]
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["gas", "fpa", "non-colluding", "colluding"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_plot_fits_a_column(grid, bars, kind):
    for figure in (each.plot(kind=kind, width=3.5) for each in (grid, bars)):
        figure.draw_without_rendering()
        drawn = figure.get_tightbbox()
        assert figure.get_figwidth() == 3.5
        assert min(drawn.min) >= 0 and all(drawn.max <= figure.get_size_inches())


@pytest.mark.parametrize("kind", KINDS)
def test_the_users_axes_get_every_curve_in_the_users_style(grid, bars, kind):
    with matplotlib.rc_context({"font.size": 13}):
        figure = Figure()
        for results, ax in zip((grid, bars), figure.subplots(2), strict=True):
            assert results.plot(kind=kind, ax=ax) is figure
            assert ax.has_data() and ax.get_xlabel() and ax.xaxis.label.get_fontsize() == 13
    assert len(figure.axes) == 2 and not figure.legends and figure.axes[0].get_legend()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ax": Figure()}, "one Matplotlib Axes"),
        ({"ax": Figure().subplots(), "width": 3.5}, "one or the other"),
        ({"width": 89}, "inches"),
        ({"width": "column"}, "3.5 for an IEEE column"),
    ],
)
def test_a_layout_that_cannot_be_is_refused(bars, options, message):
    with pytest.raises(InputError, match=message):
        bars.plot(**options)


def test_the_proven_bound_is_a_line_and_never_a_bar_or_a_baseline():
    results = compare(**QUIET | {"methods": ["bound", "gas", "fpa"]})
    bound = np.mean([rate_bound(Scenario().sample(seed, split="test")) for seed in range(2)])
    assert re.search(rf"\nproven bound +{bound:.2f} \[.*\] +- +- ", str(results))
    assert {each.method for each in results.differences} == {"gas", "fpa"}
    axes = results.plot().axes[0]
    assert len(axes.patches) == 2 and not any("feasible" in t.get_text() for t in axes.texts)
    (line,) = (line for line in axes.lines if line.get_linestyle() == "--")
    assert line.get_xdata()[0] == pytest.approx(bound)
    assert results.plot(kind="convergence").axes[0].lines[0].get_ydata()[0] == pytest.approx(bound)

    results = sweep({"objective": ["min_rate", "sum_rate"]}, **QUIET | {"methods": ["bound"]})
    assert "Feasible share" not in str(results)
    assert results.plot().legends[0].get_texts()[0].get_text() == "proven bound"


def test_objectives_with_other_units_do_not_share_an_axis():
    results = sweep({"objective": ["sum_rate", "min_rate"], "power_dbw": [5, 10]}, **QUIET)
    with pytest.raises(InputError, match="objectives differ"):
        results.plot(panels=False)


@pytest.mark.parametrize(("kind", "type_3"), [("pdf", b"/Type3"), ("eps", b"/FontType 3 ")])
def test_a_returned_figure_is_saved_without_type_3_fonts(bars, kind, type_3):
    ours, plain = BytesIO(), BytesIO()
    (figure := bars.plot()).savefig(ours, format=kind)
    Figure.savefig(figure, plain, format=kind)
    assert type_3 in plain.getvalue() and type_3 not in ours.getvalue()
