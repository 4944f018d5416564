import numpy as np
import pandas as pd
import pytest

from armaxstats import SpecificationError, signals


@pytest.mark.parametrize(
    ("index", "at"),
    [
        (pd.period_range("2001-07", periods=5, freq="M"), "2001-09"),
        (pd.date_range("2001-07", periods=5, freq="ME"), "2001-09"),
        (pd.date_range("2001-07", periods=5, freq="MS", tz="Europe/Paris"), "2001-09-01"),
        (pd.Index(["2001-07", "2001-08", "2001-09", "2001-10", "2001-11"]), "2001-09"),
        (pd.Index(range(1999, 2004)), 2001),
        (5, 2),
    ],
)
def test_events(index, at):
    assert signals.step(index, at).tolist() == [0, 0, 1, 1, 1]
    assert signals.pulse(index, at).tolist() == [0, 0, 1, 0, 0]
    assert signals.ramp(index, at).tolist() == [0, 0, 1, 2, 3]


def test_events_follow_time_rather_than_row_order():
    index = pd.date_range("2001", periods=4)[::-1]
    step = signals.step(index, "2001-01-04")
    assert step.tolist() == [1, 0, 0, 0]
    assert step.index.equals(index)


@pytest.mark.parametrize("at", ["1990", "2030", "no date"])
def test_an_event_outside_the_index_is_refused(at):
    with pytest.raises(SpecificationError, match="at="):
        signals.step(pd.date_range("2001", periods=4), at)


def test_prbs():
    u = signals.prbs(20_000, 0.2, rng=0)
    assert set(u) == {-1, 1}
    assert np.mean(np.diff(u) != 0) == pytest.approx(0.2, abs=0.01)
    assert u.equals(signals.prbs(20_000, 0.2, rng=0))


@pytest.mark.parametrize("rng", [None, 0, 1])
def test_a_maximum_length_sequence_has_a_two_valued_autocorrelation(rng):
    u = signals.prbs(126, rng=rng, nbits=6).to_numpy()
    assert (u[:63] == u[63:]).all()
    assert [u[:63] @ u[k : k + 63] for k in range(63)] == [63] + [-1] * 62
    assert (signals.prbs(100, rng=rng, nbits=6, hold=3) == np.repeat(u, 3)[:100]).all()


def test_bad_requests_for_signals():
    for options in ({"nbits": 1}, {"nbits": 5, "switch_probability": 0.1}, {"hold": 0}):
        with pytest.raises(SpecificationError):
            signals.prbs(10, **options)
    for rows in (10**8, pd.RangeIndex(10**10)):
        with pytest.raises(SpecificationError, match="limit"):
            signals.prbs(rows)
