import joblib
import numpy as np
import pandas as pd
import pytest

from armaxstats import ARX, backtest, fit_many, select_order


def work(n_jobs):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), columns=["y", "u"])
    panel = data.assign(shop=np.arange(80) // 40)
    return [
        str(backtest(ARX(data["y"], ar=1).fit(), 1, step=10, n_jobs=n_jobs)),
        str(select_order(data["y"], model=ARX, max_ar=2, n_jobs=n_jobs).table),
        str(fit_many("y ~ u", panel, by="shop", ar=1, n_jobs=n_jobs).params),
    ]


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential", "loky"])
def test_each_of_joblibs_backends_gives_the_serial_results(backend):
    with joblib.parallel_config(backend=backend):
        found = [work(n_jobs) for n_jobs in (2, 1)]
    assert found == [work(1)] * 2
