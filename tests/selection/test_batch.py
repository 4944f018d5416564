import io
import sys
import time

import joblib
import numpy as np
import pandas as pd
import pytest

from armaxstats import ARMAX, ARX, ARMAXWarning, DataError, SpecificationError, fit_many
from armaxstats.tools.parallel import run_jobs

from ..cases import lecture

DAYS = pd.date_range("2024-01-01", periods=123, name="day")
ORDERS = {"ar": 2, "exog_lags": [1, 2], "ma": [2]}


@pytest.fixture(scope="module")
def panel():
    shops = {
        name: pd.concat(lecture(123, seed, index=DAYS), axis=1) for seed, name in enumerate("abcd")
    }
    shops["b"]["y"] = 1.0
    frame = pd.concat(shops, names=["shop"]).reset_index().sample(frac=1, random_state=0)
    return frame[frame["day"] < DAYS[120]], frame[frame["day"] >= DAYS[120]].drop(columns="y")


def run(data, **options):
    with pytest.warns(ARMAXWarning, match="1 of 4 groups"):
        return fit_many("y ~ center(u)", data, by="shop", time="day", **ORDERS, **options)


def assert_same(one, other, future):
    for name in ("params", "bse", "table"):
        assert getattr(one, name).equals(getattr(other, name))
    assert one.errors == other.errors
    assert one.forecast(3, future).equals(other.forecast(3, future))


def test_each_group_is_its_own_fit(panel):
    data, future = panel
    batch = run(data, cov_type="robust")
    assert list(batch.params.index) == list(batch) == ["a", "c", "d"]
    assert "constant" in batch.errors["b"]
    own = [frame[frame["shop"] == "c"].set_index("day") for frame in panel]
    alone = ARMAX.from_formula("y ~ center(u)", own[0], **ORDERS).fit(cov_type="robust")
    assert batch.bse.loc["c"].equals(alone.bse)
    assert batch.table.loc["c", "bic"] == batch["c"].bic == alone.bic
    found = batch.forecast(3, future)
    assert found.index.names == ["shop", "day"]
    np.testing.assert_array_equal(found.loc["c"], alone.get_forecast(3, own[1]).summary_frame())
    with pytest.warns(ARMAXWarning, match="'d'"):
        assert len(batch.forecast(3, future[future["shop"] != "d"])) == 6
    with pytest.raises(DataError, match="missing"):
        batch.forecast(3)


def test_two_processes_give_identical_numbers(panel):
    assert_same(run(panel[0]), run(panel[0], n_jobs=2), panel[1])


@pytest.mark.slow
def test_a_dask_cluster_gives_identical_numbers(panel):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            **options,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            remote = run(panel[0])
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert_same(run(panel[0]), remote, panel[1])


def test_workers_get_only_their_own_rows(panel):
    shapes = []

    class Spy(ARX):
        @classmethod
        def from_formula(cls, formula, data, **spec):
            shapes.append(data.shape)
            return super().from_formula(formula, data, **spec)

    data = panel[0][panel[0]["shop"] != "b"].assign(unused=0)
    fit_many("y ~ u", data, by="shop", time="day", model=Spy)
    assert shapes == [(120, 2)] * 3


def test_other_layouts(panel):
    data = panel[0][panel[0]["shop"] != "b"].sort_values("day").assign(region=1)
    expected = fit_many("y ~ u", data, by="shop", time="day", model=ARX, ar=1).params.to_numpy()
    for frame, by in (
        (data, "shop"),
        (data.set_index("day"), ["region", "shop"]),
        (data.set_index(["shop", "day"]), "shop"),
    ):
        np.testing.assert_array_equal(
            fit_many("y ~ u", frame, by=by, model=ARX, ar=1).params, expected
        )


def test_mistakes_in_the_call_are_raised(panel):
    for formula, options, error in (
        ("y ~ u", {"by": "store"}, DataError),
        ("y ~ v", {"by": "shop"}, DataError),
        ("y ~ u", {"by": "shop", "mma": 1}, TypeError),
        ("y ~ u", {"by": "shop", "ar": -1}, SpecificationError),
    ):
        with pytest.raises(error):
            fit_many(formula, panel[0], time="day", **options)


@pytest.mark.parametrize("terminal", [True, False])
def test_the_progress_bar_needs_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    run_jobs(time.sleep, [(0.4,)] * 4, 4, None, "Waiting")
    assert ("Waiting" in stream.getvalue()) == terminal
