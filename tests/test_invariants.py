"""Three promises, over generated indexes, calendars, containers and formulas."""

import io
import pickle
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas import offsets
from scipy.signal import lfilter

from armaxstats import ARMAXError, ARMAXResults, ARMAXWarning, PolynomialModel, backtest

from .cases import quietly

N, AHEAD = 70, 6
CHOSEN = {"a", "c"}

weekdays = st.integers(0, 6)
STEPS = st.one_of(
    st.sampled_from(["D", "B", "3D", "h", "15min", "250ms", "MS", "ME", "BME", "QS", "YE", "SMS"]),
    st.builds(offsets.Week, st.integers(1, 2), weekday=weekdays),
    st.builds(offsets.LastWeekOfMonth, weekday=weekdays),
    st.builds(offsets.WeekOfMonth, week=st.integers(0, 3), weekday=weekdays),
    st.lists(st.booleans(), min_size=7, max_size=7)
    .filter(any)
    .map(lambda mask: offsets.CustomBusinessDay(weekmask="".join(str(int(day)) for day in mask))),
    st.integers(6, 10).map(lambda h: offsets.BusinessHour(start=f"{h:02}:00", end=f"{h + 6}:00")),
)


@st.composite
def indexes(draw):
    """Labels for the sample and the rows after it."""
    size, kind = N + AHEAD, draw(st.sampled_from(["dates"] * 4 + ["periods", "ints", "floats"]))
    if kind == "ints":
        return pd.Index(draw(st.sampled_from([0, 1, 990, 1900, 5000])) + np.arange(size))
    if kind == "floats":
        return pd.Index(1990 + np.arange(size) / draw(st.sampled_from([4, 10, 12])))
    start = pd.Timestamp("2018-01-01") + pd.Timedelta(days=draw(st.integers(0, 800)))
    if kind == "periods":
        return pd.period_range(start, periods=size, freq=draw(st.sampled_from("MQDY")))
    step, zone = draw(STEPS), draw(st.sampled_from([None, None, "Europe/Berlin", "America/Denver"]))
    return pd.DatetimeIndex(list(pd.date_range(start, periods=size, freq=step, tz=zone)))


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(**options)), index_col=0)


#: How a frame may arrive, and whether the times are then a column.
CONTAINERS = {
    "frame": (lambda frame: frame, False),
    "column": (lambda frame: frame.reset_index(), True),
    "csv": (through_csv, False),
    "day first": (lambda frame: through_csv(frame, date_format="%d/%m/%Y %H:%M:%S.%f"), False),
    "panel": (lambda frame: pd.concat({"north": frame}, names=["shop"]), False),
    "nullable": (lambda frame: frame.convert_dtypes(), False),
    "arrow types": (lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"), False),
    "categories": (lambda frame: frame.astype({"g": "category"}), False),
    "polars": (lambda frame: pl.from_pandas(frame.reset_index()), True),
    "arrow": (lambda frame: pa.table(frame.reset_index()), True),
    "xarray": (lambda frame: frame.to_xarray(), False),
}
TERMS = [
    "u",
    "center(w)",
    "g",
    "I(g.isin(CHOSEN) * u**2)",
    "I(w > 0)",
    "np.exp(w / 2)",
    "w.shift(1)",
]


@dataclass
class Study:
    index: pd.Index
    container: str
    order: str
    terms: list
    keywords: dict
    seed: int

    def __post_init__(self):
        u, w, e = np.random.default_rng(self.seed).normal(size=(3, N + AHEAD))
        y = lfilter([1], [1, -0.6], 2 * u - w + e)
        columns = {"y": y, "u": u, "w": w, "g": np.resize(list("abc"), len(y))}
        self.clean = pd.DataFrame(columns)
        self.formula = "y ~ " + " + ".join(self.terms)
        if isinstance(self.index, pd.PeriodIndex) and self.container in (
            "polars",
            "arrow",
            "day first",
        ):
            self.index = self.index.to_timestamp()  # These have no periods.

    def dressed(self, clean):
        frame = clean.set_axis(self.index[clean.index].rename("t"))
        frame = {"as is": frame, "reversed": frame.iloc[::-1]}.get(self.order)
        if frame is None:
            frame = clean.set_axis(self.index[clean.index].rename("t")).sample(
                frac=1, random_state=0
            )
        return CONTAINERS[self.container][0](frame)

    def model(self, clean):
        time = "t" if CONTAINERS[self.container][1] else None
        return PolynomialModel.from_formula(
            self.formula, self.dressed(clean), time=time, **self.keywords
        )


def studies(
    terms=TERMS, keywords=({"ar": 1}, {"ar": 1, "trend": "ct"}, {"diff": 1, "exog_lags": [1]})
):
    return st.builds(
        Study,
        indexes(),
        st.sampled_from(list(CONTAINERS)),
        st.sampled_from(["as is", "as is", "reversed", "shuffled"]),
        st.lists(st.sampled_from(terms), min_size=1, max_size=3, unique=True),
        st.sampled_from(keywords),
        st.integers(0, 10**6),
    )


def has_a_reason(study):
    """Whether the labels, as they arrive, leave the order or the step of the rows open."""
    named = CONTAINERS[study.container][1]
    row_numbers = study.index.dtype.kind == "i" and study.index[0] != 1900 and not named
    as_text = study.container == "day first" or (
        study.container == "csv" and getattr(study.index, "tz", None) is not None
    )
    return (row_numbers and study.order != "as is") or as_text


@settings(max_examples=200)
@given(studies())
def test_the_result_is_the_clean_frames_or_says_why_not(study):
    clean = PolynomialModel.from_formula(study.formula, study.clean[:N], **study.keywords).fit()
    with warnings.catch_warnings():
        warnings.simplefilter("error", ARMAXWarning)
        try:
            results = study.model(study.clean[:N]).fit()
            forecast = results.forecast(AHEAD, study.dressed(study.clean))
            longer = results.append(
                study.dressed(study.clean[0 if "w.shift(1)" in study.terms else N :])
            )
        except (ARMAXWarning, ARMAXError):
            assert has_a_reason(study)
            return
    pd.testing.assert_series_equal(results.params, clean.params, rtol=1e-7)
    assert_allclose(forecast, clean.forecast(AHEAD, study.clean), rtol=1e-7)
    assert_allclose(longer.resid.iloc[-AHEAD], study.clean["y"][N] - forecast.iloc[0], rtol=1e-6)
    if study.container not in ("csv", "day first") and study.index.dtype.kind != "f":
        assert list(forecast.index) == list(study.index[N:])


@settings(max_examples=100)
@given(studies(), st.booleans())
def test_whatever_fits_saves_loads_and_forecasts_alike(study, small):
    def outcome(results):
        try:
            return results.get_forecast(AHEAD, study.dressed(study.clean)).summary_frame()
        except ARMAXError as refusal:
            assert has_a_reason(study)
            return pd.DataFrame([type(refusal).__name__])

    with quietly():
        try:
            results = study.model(study.clean[:N]).fit()
        except ARMAXError:
            assert has_a_reason(study)
            return
        expected = outcome(results)
        if small and not has_a_reason(study):
            results.remove_data()
        for loaded in (
            ARMAXResults.from_json(results.to_json()),
            pickle.loads(pickle.dumps(results)),
        ):
            pd.testing.assert_frame_equal(outcome(loaded), expected, check_index_type=False)


@settings(max_examples=60)
@given(
    studies(
        [*TERMS, "y.shift(1)", "y.shift(1).rolling(2).mean()", "y.shift(6)"],
        ({"ar": 1}, {"diff": [1, 4]}, {"ar": 1, "trend": "ct"}, {"denominator": 1, "ma": 1}),
    ).filter(lambda study: not has_a_reason(study)),
    st.integers(1, AHEAD),
)
def test_nothing_changes_with_the_outputs_after_its_origin(study, steps):
    def verbs(clean):
        past, whole = study.model(clean[:N]), study.model(clean)
        values = [0.1] * (len(past.param_names) - 1) + [1.0]
        before, results = (m.fix(values, cov_type="gauss-newton") for m in (past, whole))
        start = len(before.model.endog)  # Terms that look back cost the first rows.
        yield lambda: before.forecast(steps, study.dressed(clean))
        yield lambda: results.predict(start, start + steps - 1, dynamic=True)
        yield lambda: results.simulate(steps, anchor=start, rng=0)
        yield lambda: backtest(results, steps, start=start).forecasts.iloc[0]
        if not any("shift" in term for term in study.terms):
            later = study.dressed(clean[N:])
            yield lambda: before.compare(later).predicted
            # The predictions of the first rows have their origins in the sample.
            yield (
                lambda: (
                    before.compare(later, horizon=steps).predicted.iloc[::-1].iloc[AHEAD - steps :]
                )
            )
            yield lambda: before.extend(later).compare().predicted

    changed = study.clean.assign(y=study.clean["y"] + 9 * (study.clean.index >= N))
    lags = [int(term[8]) for term in study.terms if term.startswith("y.")]
    with quietly():
        for one, other in zip(verbs(study.clean), verbs(changed)):
            try:
                found = one()
            except ARMAXError as refusal:
                assert "ar=" in str(refusal) and steps > min(lags)
                continue
            assert_allclose(found, other(), rtol=1e-9, atol=1e-9)
