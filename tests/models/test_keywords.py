"""One declaration of a keyword reaches signatures, docstrings, attributes, verbs and files."""

import copy
import inspect
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import armaxstats as ax

from ..cases import lecture

Y, U = lecture(120)


@pytest.mark.parametrize(
    ("model", "own"),
    [
        (ax.PolynomialModel, "ar exog_lags denominator noise_ar ma input_start"),
        (ax.ARMAX, "ar exog_lags ma"),
        (ax.ARX, "ar exog_lags"),
        (ax.FIR, "exog_lags"),
        (ax.OutputError, "exog_lags denominator input_start"),
        (ax.BoxJenkins, "exog_lags denominator noise_ar ma input_start"),
        (ax.VectorARMAX, "ar exog_lags ma ma_form"),
    ],
)
def test_each_class_takes_the_keywords_of_its_parts(model, own):
    taken = set(inspect.signature(model).parameters)
    assert {"endog", "exog", "diff", "trend", "hold_back", *own.split()} <= taken
    assert all(f"\n{name} : " in model.__doc__ for name in taken)
    for name in {"ar", "ma", "noise_ar", "denominator", "input_start", "ma_form"} - {*own.split()}:
        with pytest.raises(TypeError, match=name):
            model(Y, U, **{name: 1})


def test_models_expose_their_specification():
    data = pd.concat([Y, U], axis=1)
    model = ax.ARMAX.from_formula("y ~ u", data, ar=2, exog_lags=1, ma=[[1], [4]], diff=1)
    assert (model.ar, model.ma, model.exog_lags) == ([1, 2], [[1], [4]], {"u": [0, 1]})
    assert (model.diff, model.trend, model.noise_ar, model.formula) == ([1], "n", [], "y ~ u")
    model.ar.append(3)
    assert model.ar == [1, 2]
    with pytest.warns(ax.ARMAXWarning, match="does not change the model"):
        model.ar = 3
    vector = ax.VectorARMAX(data, ma=[2])
    assert (vector.ma, vector.ma_form, vector.trend, vector.formula) == ([2], "full", "c", None)


class Labelled(ax.ARX):
    __slots__ = ("label",)

    def fit(self, *args, **options):
        return super().fit(*args, **options)

    def __init__(self, endog, exog=None, *, label="", **keywords):
        self.trend = "the subclass's own"
        super().__init__(endog, exog, **keywords)
        self.label = label


def test_a_subclass_survives():
    model = Labelled(Y[:100], U, ar=2, label="pump")
    longer = model.fit().append(Y[100:], U).model
    for other in (
        longer,
        copy.copy(model),
        copy.deepcopy(model),
        pickle.loads(pickle.dumps(model)),
    ):
        assert (type(other), other.label, other.trend) == (Labelled, "pump", model.trend)
        assert other.fit().param_names == model.param_names
    results = model.fit()
    results.note = "mine"
    assert ax.ARMAXResults.from_json(results.to_json()).model.label == "pump"
    assert copy.deepcopy(results).note == pickle.loads(pickle.dumps(results)).note == "mine"
    batch = ax.fit_many("y ~ 1", Y.to_frame().assign(g=0), by="g", model=Labelled, cov_type="opg")
    assert batch[0].cov_type == "opg"
    assert (
        type(ax.select_order(Y, U, model=Labelled, max_ar=8, max_exog_lags=8).best.model)
        is Labelled
    )


def test_a_new_keyword_needs_only_its_declaration(tmp_path):
    copied = Path(shutil.copytree(Path(ax.__file__).parent, tmp_path / "armaxstats"))
    source, line = copied / "core" / "keywords.py", "class Keywords(TypedDict, total=False):\n"
    new = '    unit: Annotated[str, Keyword("", "str", "The unit of y.")]\n'
    source.write_text(source.read_text("utf-8").replace(line, line + new), "utf-8")
    program = """
import numpy as np, pandas as pd, armaxstats as ax
data = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["y", "u"])
y, u, k = data["y"], data["u"], {"unit": "m"}
models = [
    ax.FIR(y, **k), ax.VectorARMAX(data, **k), ax.ARX.from_orders(y, u, [1, 1, 1], **k),
    ax.ARX.from_formula("y ~ u", data, **k), ax.BoxJenkins.from_arima(y, **k),
    ax.select_order(y, model=ax.ARX, **k).best.model,
    ax.fit_many("y ~ u", data.assign(g=1), by="g", **k)[1].model,
    ax.ARMAXResults.from_json(ax.FIR(y[:50], **k).fit().append(y[50:]).to_json()).model,
]
print(*(model.unit for model in models))
"""
    found = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert found.split() == ["m"] * 8
