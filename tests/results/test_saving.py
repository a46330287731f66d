"""Extending, saving, loading and pickling a run."""

import copy
import datetime as dt
import json
import os
import pickle
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from cases import AR1, System, ar1, each, each_filter
from known import heading, regimes

import pspf
from pspf.results import saving
from pspf.results.run import HISTORY

Y = [0.3, -0.2, 1.0, 0.4]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def assert_same(run, other):
    for name in (*HISTORY, "y"):
        np.testing.assert_array_equal(getattr(run, name), getattr(other, name))
    assert run.filter == other.filter and type(run.posterior) is type(other.posterior)
    pd.testing.assert_frame_equal(run.to_frame(), other.to_frame())
    pd.testing.assert_frame_equal(run.forecast(2), other.forecast(2))


def assert_resumes(filter, model, y, path):
    filter.run(model, y[:3], seed=2**70).extend(y[3:5]).save(path)
    assert_same(pspf.load(path, model).extend(y[5:]), filter.run(model, y, seed=2**70))


@each_filter(100)
def test_an_extended_run_equals_one_run_over_all_the_rows(filter, path):
    y = System().data()
    y[2] = y[4, 0] = np.nan
    assert_resumes(filter, System().model(), y, path)


KINDS = {
    "grid": (pspf.Exact(), ar1()),
    "angle": (pspf.PSPF(200), heading(0)),
    "category": (pspf.PSPF(200), regimes()),
    "product": (pspf.Exact(), pspf.models.Counts(d=2, level=1)),
    "counts": (pspf.PSPF(200), pspf.models.Epidemic()),
    "options": (pspf.PSPF(50, 0.5, pspf.MixturePilot(2), guard=False), ar1()),
}


@each("case", KINDS)
def test_every_kind_of_posterior_resumes_exactly_after_saving(case, path):
    assert_resumes(*case, case[1].simulate(6, seed=0)[1], path)


DAYS = pd.date_range("2024-03-29", periods=4, name="day")
INDEXES = {
    "days": DAYS,
    "zone": DAYS.tz_localize("Europe/Oslo"),
    "dateutil": DAYS.tz_localize("dateutil/Europe/Oslo"),
    "offset": DAYS.tz_localize(dt.timezone(dt.timedelta(hours=5.5))),
    "UTC seconds": DAYS.tz_localize("UTC").as_unit("s"),
    "holidays": pd.bdate_range("2024-12-20", periods=4, freq="C", holidays=["2024-12-27"]),
    "months": pd.date_range("2024-01-15", periods=4, freq=pd.DateOffset(months=1)),
    "fiscal quarters": pd.period_range("2020Q3", periods=4, freq="Q-MAR"),
    "weeks": pd.period_range("2020-01-01", periods=4, freq="W-WED"),
    "durations": pd.timedelta_range(0, periods=4, freq="90s"),
    "range": pd.RangeIndex(10, 30, 5, name=("a", 1)),
    "floats": pd.Index([0.5, 1, 4, 9]),
    "nullable": pd.Index([1, 2, 3, 4], dtype="Int64"),
    "names": pd.Index(["a", "b", "ø", "d"]),
    "dates": pd.Index(DAYS.date),
    "categories": pd.CategoricalIndex(list("baab"), list("bac"), ordered=True),
    "intervals": pd.interval_range(0, 4),
    "pairs": pd.MultiIndex.from_arrays([DAYS, list("abcd")], names=["day", "site"]),
}


@each("index", INDEXES)
@pytest.mark.filterwarnings("ignore:the new rows skip", "ignore:y looks like a panel")
def test_an_index_survives_saving_and_extending(index, path):
    y = pd.Series(Y, index)
    pspf.Exact().run(AR1.model(), y.iloc[:3]).save(path)
    whole = pspf.Exact().run(AR1.model(), y, seed=0)
    assert_same(pspf.load(path, AR1.model()).extend(y.iloc[3:]), whole)


def test_new_rows_are_matched_by_column_and_continue_the_index():
    model, y = System().model(), pd.DataFrame(System().data(4), DAYS, ["a", "b"])
    run, whole = (pspf.Exact().run(model, rows, seed=0) for rows in (y[:3], y))
    assert_same(run.extend(y[["b", "a"]][3:]), whole)
    assert_same(run.extend(list(y.iloc[3])), whole)
    assert_same(run.extend(y.iloc[3]), whole)
    assert_same(run.extend(y[4:]), run)
    assert len(run.y) == 3


def test_rows_that_do_not_follow_are_refused():
    y = pd.DataFrame(System().data(4), DAYS, ["a", "b"])
    run = pspf.Exact().run(System().model(), y[:3])
    for rows, message in [
        (y[2:], "must come after the run's last, 2024-03-31"),
        (y[3:].rename(columns={"b": "c"}), "the run's columns"),
        (y[3:].tz_localize("UTC"), "index of type"),
        ([[1, 2, 3]], r"shape \(T, 2\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            run.extend(rows)
    with pytest.warns(UserWarning, match="counts its rows"):
        pspf.Exact().run(System().model(), y.iloc[[0, 1, 3]]).extend([1, 2])


def test_any_damage_is_reported_or_harmless(path):
    run = pspf.SIR(5).run(ar1(), Y, seed=0)
    run.save(path)
    whole, refused = path.read_bytes(), 0
    flipped = [
        whole[:i] + bytes([whole[i] ^ 16]) + whole[i + 1 :] for i in range(0, len(whole), 23)
    ]
    for data in [*flipped, whole[:-30], whole[:500], b"", b"a,b\n", pickle.dumps(run)]:
        path.write_bytes(data)
        try:
            assert pspf.load(path, ar1()).loglik == run.loglik
        except ValueError as error:
            assert "run.npz is damaged" in str(error)
            refused += 1
    assert refused > len(flipped) / 2


def rewrite(path, **changes):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes()) | changes
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": saving.VERSION + 1}, "newer pspf.*Upgrade"),
        ({"filter": {"$class": "Model"}}, "names 'Model'"),
        ({"filter": {"$class": "SIR", "n": -1}}, "damaged.*n must be"),
        ({"b": {"$array": "cov"}, "mean": {"$array": "posterior.cov"}}, "do not agree"),
    ],
)
def test_a_file_with_an_unknown_format_or_class_is_refused(changes, message, path):
    pspf.SIR(5).run(ar1(), Y).save(path)
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=message):
        pspf.load(path, ar1())


def test_a_pickled_array_in_the_file_is_not_opened(path):
    np.savez(path, header=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match=r"damaged.*allow_pickle=False"):
        pspf.load(path, ar1())


@pytest.mark.parametrize(
    "model",
    [System().model(), regimes(), ar1(observation=pspf.LinearGaussian([[1], [1]], np.eye(2)))],
)
def test_a_model_of_another_shape_is_refused(model, path):
    pspf.SIR(5).run(ar1(), Y).save(path)
    with pytest.raises(ValueError, match="another shape: Model had a state of 1 coordinates"):
        pspf.load(path, model)


def test_a_crash_while_saving_leaves_the_old_file_whole(path, monkeypatch):
    def crash(file, **arrays):
        file.write(b"half")
        raise KeyboardInterrupt

    run = pspf.SIR(5).run(ar1(), Y)
    run.save(path)
    monkeypatch.setattr(np, "savez", crash)
    with pytest.raises(KeyboardInterrupt):
        run.extend(1.0).save(path)
    assert pspf.load(path, ar1()).loglik == run.loglik and list(path.parent.iterdir()) == [path]


def test_a_filter_with_the_users_own_code_is_passed_again(path):
    filter = pspf.PSPF(50, pilot=lambda x: ([1.0], [x.mean()], [x.var()]))
    run = filter.run(ar1(), Y)
    run.save(path)
    with pytest.raises(ValueError, match=r"code of your own.*filter=\.\.\."):
        pspf.load(path, ar1())
    assert_same(pspf.load(path, ar1(), filter=filter).extend(1.0), run.extend(1.0))


def test_results_of_a_model_of_lambdas_pickle():
    filter, model = pspf.PSPF(50), ar1()
    results = filter.run(model, Y), next(filter.steps(model, Y)), filter.smooth(model, Y, paths=2)
    run, step, past = pickle.loads(pickle.dumps(results))
    assert_same(run.extend(1.0), results[0].extend(1.0))
    assert step.update.at(0.3).log_evidence == results[1].update.at(0.3).log_evidence
    assert past.to_frame().equals(results[2].to_frame())


def test_a_run_of_an_unpicklable_model_still_pickles_its_numbers():
    model = ar1(name="Locked", labels=["gap"])
    model.lock = threading.Lock()
    run = pspf.SIR(50).run(model, Y)
    assert copy.copy(run).model is model
    again = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(run))))
    assert again.to_frame().equals(run.to_frame()) and repr(again) == repr(run)
    with pytest.raises(ValueError, match=r"could not carry its model.*lock.*run\.save"):
        again.forecast(1)


@pytest.mark.parametrize("name", ["no run", "header", "y"])
def test_a_file_that_would_inflate_is_refused_unread(name, path):
    pspf.SIR(5).run(ar1(), Y).save(path)
    with np.load(path) as archive:
        arrays = {} if name == "no run" else dict(archive)
    np.savez_compressed(path, **arrays | {name: np.zeros(4_000_000)})
    model = ar1()
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"damaged.*(inflate|lacks 'header')"):
        pspf.load(path, model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


@pytest.mark.parametrize("make", [os.mkdir, *([os.mkfifo] if hasattr(os, "mkfifo") else [])])
def test_only_a_regular_file_is_replaced(make, path):
    make(path)
    with pytest.raises(OSError, match="not a regular file"):
        pspf.SIR(5).run(ar1(), Y).save(path)
    assert not path.is_file() and list(path.parent.iterdir()) == [path]


def test_a_folder_that_cannot_be_written_is_reported_with_the_users_file(path, monkeypatch):
    def refuse(self, mode):  # since a folder's permissions do not bind root, or Windows
        raise PermissionError(13, "Permission denied", str(self))

    run = pspf.SIR(5).run(ar1(), Y)
    monkeypatch.setattr(type(path), "open", refuse)
    with pytest.raises(PermissionError) as caught:
        run.save(path)
    assert caught.value.filename == str(path) and ".part" not in str(caught.value)
