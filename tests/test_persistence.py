import json
import os
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from armaxstats import ARX, ARMAXResults, DataError, FormatError, VectorARMAXResults

from .cases import cases, lecture, lecture_fit, quietly

FIXTURES = Path(__file__).parent / "saved"


@settings(max_examples=25)
@given(cases())
def test_whatever_has_results_saves_and_forecasts(case):
    with quietly():
        results = case.model.fix(case.values, cov_type="gauss-newton")
        expected = results.get_forecast(7, case.exog, uncertainty="parameters").summary_frame()
        text, criteria = str(results.summary()), (results.aic, results.fpe, results.mse)
        for loaded in (
            ARMAXResults.from_json(results.to_json()),
            pickle.loads(pickle.dumps(results)),
        ):
            assert str(loaded.summary()) == text
            assert loaded.resid.equals(results.resid)
        results.remove_data()
        loaded = ARMAXResults.from_json(results.to_json())
    assert_allclose(
        loaded.get_forecast(7, case.exog, uncertainty="parameters").summary_frame(), expected
    )
    assert (loaded.aic, loaded.fpe, loaded.mse) == criteria


def test_a_fit_is_saved_whole(tmp_path):
    results = lecture_fit(method="ds", fixed={"u.L1": 1}, cov_type="robust")
    results.save(tmp_path / "fit.pickle")
    results.to_json(tmp_path / "fit.json")
    for loaded in (
        ARMAXResults.load(tmp_path / "fit.pickle"),
        ARMAXResults.from_json(str(tmp_path / "fit.json")),
    ):
        assert type(loaded.model) is type(results.model)
        assert (loaded.mle_retvals, loaded.mle_settings) == (
            results.mle_retvals,
            results.mle_settings,
        )
        assert loaded.cov_params().equals(results.cov_params())
        assert loaded.test_serial_correlation().equals(results.test_serial_correlation())
        assert loaded.model.fit().llf == results.model.fit().llf


def test_a_pickle_names_only_the_results_class():
    operations = pickletools.genops(pickle.dumps(lecture_fit(), protocol=2))
    assert [name for op, name, _ in operations if op.name == "GLOBAL"] == [
        "armaxstats.results ARMAXResults"
    ]


def test_remove_data(tmp_path):
    index = pd.date_range("2000", periods=50_000, freq="h")
    results = lecture_fit(50_000, index=index)
    model, expected = results.model, results.forecast(3, np.ones(3))
    results.save(tmp_path / "small", remove_data=True)
    assert len(results.resid) == 49_998
    results.remove_data()
    assert max((tmp_path / "small").stat().st_size, len(results.to_json())) < 6_000
    assert results.forecast(3, np.ones(3)).equals(expected)
    assert results.simulate(3, np.ones(3), anchor="end").index.equals(expected.index)
    assert "2000-01-01 02:00" in str(results.summary())
    assert len(model.endog) == 50_000
    for needs_data in (
        lambda: results.resid,
        lambda: results.fittedvalues,
        results.residuals,
        results.predict,
        results.diagnose,
        results.compare,
        results.model.fit,
        lambda: results.append([1], [1]),
    ):
        with pytest.raises(DataError, match="remove_data"):
            needs_data()
    assert results.apply(*lecture(50)).nobs == 48


def test_newer_and_damaged_files(tmp_path):
    results = lecture_fit(50, starts=1, method="ds")
    text, state = results.to_json(), json.loads(results.to_json())
    with pytest.raises(FormatError, match="Upgrade"):
        ARMAXResults.from_json(json.dumps({**state, "version": 2}))
    changed = json.dumps({**state, "params": [2.0, *state["params"][1:]]})
    lacking = [json.dumps({k: v for k, v in state.items() if k != key}) for key in state]
    for damaged in (text[:-20], "", "[]", "{}", changed, *lacking):
        with pytest.raises(FormatError):
            ARMAXResults.from_json(damaged)
    whole = pickle.dumps(results)
    for damaged in (whole[:-30], b"", b"text", pickle.dumps({}), pickle.dumps(pd.Series([1]))):
        (tmp_path / "fit").write_bytes(damaged)
        with pytest.raises(FormatError):
            ARMAXResults.load(tmp_path / "fit")
    with pytest.raises(FormatError, match="ARMAXResults"):
        VectorARMAXResults.from_json(text)


CALLS = []


def watched(values):
    CALLS.append(len(values))
    return values


def test_a_stored_formula_runs_only_on_new_data():
    data = pd.concat(lecture(50), axis=1)
    text = ARX.from_formula("y ~ watched(u)", data, ar=1, exog_lags=[1]).fit().to_json()
    CALLS.clear()
    loaded = ARMAXResults.from_json(text)
    loaded.summary(), loaded.forecast(1), loaded.to_json()
    assert not CALLS
    loaded.forecast(2, {"u": [1, 1]})
    assert CALLS == [2]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError("disk full")

    path = tmp_path / "fit.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    results = lecture_fit()
    for write in (results.to_json, results.save):
        with pytest.raises(OSError, match="disk full"):
            write(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("v*/*-*.*")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_files_of_every_released_version_open(path):
    """The files in tests/saved stand for what users have saved: never write them again."""
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem.split("-")[0]]
    cls = VectorARMAXResults if path.name.startswith("vector") else ARMAXResults
    results = cls.from_json(path) if path.suffix == ".json" else cls.load(path)
    forecast = results.get_forecast(3, expected["exog"], uncertainty="parameters")
    assert [str(label) for label in forecast.row_labels] == expected["labels"]
    assert_allclose(forecast.conf_int(), expected["intervals"], rtol=1e-7)
    assert_allclose([results.llf, *results.bse], expected["figures"], rtol=1e-9)
    assert "Fitted equation" in str(results.summary())
