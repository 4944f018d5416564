import numpy as np
import pandas as pd
import patsy
import pytest
from numpy.testing import assert_allclose

from armaxstats import ARMAX, ARX, ARMAXResults, DataError, SpecificationError

from ..cases import lecture

DAYS = pd.date_range("2024-01-01", periods=125)
y, u = lecture(125, index=DAYS)
DATA = pd.DataFrame({"y": y + 50, "u": u, "w": np.random.default_rng(1).uniform(1, 3, 125)})
DATA["shift"] = np.resize(["day", "night", "late"], 125)
PAST, FUTURE = DATA.iloc[:120], DATA.iloc[120:].drop(columns="y")


def squash(values):
    return np.tanh(values)


def test_a_formula_is_the_model_of_its_columns():
    found = ARMAX.from_formula(
        "np.log(y) ~ center(w) + C(shift) + u:w", PAST.iloc[::-1], ar=1, ma=1, exog_lags={"u:w": 2}
    ).fit()
    x = pd.get_dummies(DATA["shift"])[["late", "night"]]
    x = x.assign(centred=DATA["w"] - PAST["w"].mean(), product=DATA["u"] * DATA["w"])
    plain = ARMAX(np.log(PAST["y"]), x, ar=1, ma=1, exog_lags={"product": 2}).fit()
    assert found.param_names[:3] == ["const", "ar.L1", "C(shift)[T.late].L0"]
    assert_allclose(found.params, plain.params, rtol=1e-6)
    assert_allclose(found.forecast(1, FUTURE.iloc[:1]), plain.forecast(1, x))
    expected = plain.append(np.log(DATA["y"].iloc[120:]), x).llf
    assert found.append(DATA.iloc[120:]).llf == pytest.approx(expected)
    assert found.append(DATA["y"].iloc[120:], FUTURE).llf == pytest.approx(expected)
    contrast = found.t_test("C(shift)[T.late].L0 = u:w.L1")
    assert contrast.pvalue == pytest.approx(plain.t_test("late.L0 = product.L1").pvalue, rel=1e-4)


def test_the_intercept():
    assert ARX.from_formula("y ~ u", PAST, exog_lags=1).param_names == [
        "const",
        "u.L0",
        "u.L1",
        "sigma2",
    ]
    assert ARX.from_formula("y ~ u - 1", PAST).param_names == ["u.L0", "sigma2"]
    assert ARX.from_formula("y ~ u", PAST, diff=1).param_names == ["u.L0", "sigma2"]
    assert ARX.from_formula("y ~ 1", PAST, ar=1, trend="ct").fit().forecast(2).notna().all()


def test_a_lag_dict_may_name_a_term():
    model = ARX.from_formula(
        "y ~ C(shift) + u", PAST, exog_lags={"C(shift)": [1], "C(shift)[T.late]": [2]}
    )
    assert model.param_names[1:4] == ["C(shift)[T.late].L2", "C(shift)[T.night].L1", "u.L0"]


def test_rows_are_never_spliced():
    holed = PAST.assign(y=PAST["y"].mask(PAST.index == DAYS[50]))
    found = ARX.from_formula("center(y) ~ u", holed, ar=2).fit()
    assert found.nobs == 117
    assert found.llf == pytest.approx(ARX(holed["y"], holed["u"], ar=2).fit().llf)
    for column in ("w", "shift"):
        holed = PAST.assign(**{column: PAST[column].mask(PAST.index == DAYS[50])})
        with pytest.raises(DataError, match="2024-02-20"):
            ARX.from_formula("y ~ center(w) + C(shift)", holed)
    trimmed = ARX.from_formula("y ~ center(w) + u.diff()", PAST.assign(w=PAST["w"].shift(2))).fit()
    assert trimmed.nobs == 117


@pytest.mark.parametrize("dtype", ["Float64", object, str])
def test_numbers_in_other_types_are_not_categories(dtype):
    found = ARX.from_formula("y ~ w", PAST.astype({"y": dtype, "w": dtype})).fit()
    assert_allclose(found.params, ARX(PAST["y"], PAST["w"]).fit().params)


@pytest.mark.parametrize(
    "term",
    [
        "standardize(w)",
        "bs(w, df=4, lower_bound=0, upper_bound=4)",
        "cr(w, df=3) - 1",
        "C(shift, Sum):w",
        "I(w**power)",
        "squash(w)",
        "I(w > 2)",
        "Q('w')",
    ],
)
def test_state_survives_saving(term):
    power = 2  # noqa: F841 - the formula uses it
    results = ARX.from_formula(f"y ~ {term}", PAST, ar=1).fit()
    expected = results.forecast(5, FUTURE)
    results.remove_data()
    assert_allclose(
        ARMAXResults.from_json(results.to_json()).forecast(5, FUTURE), expected, rtol=1e-12
    )


def test_bad_formulas_and_bad_new_data():
    for formula, error in (
        ("~ u", SpecificationError),
        ("y ~ u +", SpecificationError),
        ("y ~ v", DataError),
        ("shift ~ u", DataError),
        ("y + w ~ u", DataError),
    ):
        with pytest.raises(error):
            ARX.from_formula(formula, PAST)
    results = ARX.from_formula("y ~ C(shift) + np.log(w)", PAST).fit()
    with pytest.raises(DataError, match="dawn"):
        results.forecast(5, FUTURE.assign(shift="dawn"))
    with pytest.raises(DataError, match="DataFrame"):
        results.forecast(5, np.ones((5, 3)))


@pytest.mark.parametrize(
    "terms",
    ["C(shift, Sum):w:I(u > 0) + bs(w, df=4):shift", "C(shift, Poly) * cr(w, df=3) - 1"],
)
def test_the_columns_are_patsys(terms):
    model = ARX.from_formula(f"y ~ {terms}", DATA)
    expected = patsy.dmatrix(terms, DATA, return_type="dataframe")
    assert model.exog_names == [name for name in expected if name != "Intercept"]
    assert_allclose(model.exog, expected[model.exog_names])


@pytest.mark.parametrize("term", ["shift", "C(shift)", "u:shift", "pd.cut(w, [0, 1, 2, 3, 4])"])
@pytest.mark.parametrize("levels", [["day", "late", "night", "z"], ["a", "day", "late", "night"]])
def test_categories_that_do_not_occur(term, levels):
    clean = ARX.from_formula(f"y ~ {term.replace('0, 1, 2, 3, 4', '1, 2, 3')}", PAST, ar=1).fit()
    declared = PAST.astype({"shift": pd.CategoricalDtype(levels)})
    results = ARX.from_formula(f"y ~ {term}", declared, ar=1).fit()
    assert_allclose(results.params, clean.params)
    for one in (FUTURE[:1], FUTURE[:1].astype({"shift": "category"})):
        assert_allclose(results.forecast(1, one), clean.forecast(1, FUTURE))


def test_a_new_category_matters_only_where_it_is_needed():
    clean = ARX.from_formula("y ~ shift", PAST, ar=1).fit()
    later = DATA.assign(y=PAST["y"], shift=DATA["shift"].mask(DAYS[123] == DAYS, "dawn"))
    for results in (clean, ARX.from_formula("y ~ shift", later, ar=1).fit()):
        assert_allclose(results.forecast(3, later), clean.forecast(3, FUTURE))
        for needs_it in (
            lambda r=results: r.forecast(4, later),
            lambda r=results: r.append(later.assign(y=DATA["y"])[120:]),
            lambda r=results: r.apply(later.assign(y=DATA["y"])[:124]),
        ):
            with pytest.raises(DataError, match="shift = 'dawn'"):
                needs_it()


def test_new_columns_are_read_as_the_samples_were():
    data = DATA.assign(line=np.resize(["1", "x", "y"], 125), day=DAYS)
    closed = DAYS[::4]  # noqa: F841 - the formula uses it
    results = ARX.from_formula("y ~ line + day.isin(closed)", data[:120]).fit()
    row = pd.DataFrame({"line": ["1"], "day": [str(DAYS[120].date())]})
    assert_allclose(results.forecast(1, row), results.forecast(1, data))


def test_a_comparison_does_not_turn_a_gap_into_false():
    holed = PAST.assign(w=PAST["w"].mask(PAST.index == DAYS[50]))
    with pytest.raises(DataError, match="2024-02-20"):
        ARX.from_formula("y ~ I(w > 2)", holed)
    assert ARX.from_formula("y ~ w.fillna(2)", holed).exog[50] == 2


def test_a_lead_is_not_blamed_on_a_logarithm():
    with pytest.raises(DataError, match="looks at later rows") as caught:
        ARX.from_formula("y ~ u.shift(-1)", DATA)
    assert "logarithm" not in str(caught.value)


def test_a_category_for_each_row_is_refused():
    rows = pd.DataFrame({"y": np.arange(30_000) % 7, "id": np.arange(30_000).astype(str)})
    rows = rows.assign(id="row " + rows["id"], a=rows.index % 900, b=rows.index % 901)
    for formula in ("y ~ id", "y ~ C(a):C(b)"):
        with pytest.raises(DataError, match="past the limit"):
            ARX.from_formula(formula, rows)


def test_every_kind_of_namespace():
    power = 2  # noqa: F841 - the formula uses it
    for eval_env in (0, {"power": 2}, patsy.EvalEnvironment.capture()):
        model = ARX.from_formula("y ~ I(w**power)", PAST, eval_env=eval_env)
        assert_allclose(model.exog[:, 0], PAST["w"] ** 2)
    with pytest.raises(DataError, match="power"):
        ARX.from_formula("y ~ I(w**power)", PAST, eval_env=-1)


def test_numbers_with_a_typographic_minus_are_no_categories():
    data = pd.concat(lecture(40), axis=1)
    typed = data.assign(u=data["u"].map({-1: "−1", 1: "1"}).where(data.index > 2, "−1"))
    expected = data["u"].where(data.index > 2, -1)
    assert ARX.from_formula("y ~ u", typed).exog.ravel().tolist() == expected.tolist()
