import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata, nile

import pspf.data


def test_the_nile_series_is_that_of_statsmodels():
    source = nile.load_pandas().data
    expected = pd.DataFrame({"flow": source["volume"].to_numpy()}, index=np.arange(1871, 1971))
    pd.testing.assert_frame_equal(pspf.data.nile(), expected.rename_axis("year"))


def test_the_treasury_bill_series_is_that_of_statsmodels():
    frame = pspf.data.tbill()
    assert frame.to_dict("list") == {"rate": macrodata.load_pandas().data["tbilrate"].tolist()}
    assert list(frame.index) == list(pd.date_range("1959-01-01", "2009-07-01", freq="QS"))


def test_changing_a_series_does_not_change_the_next_copy():
    frame = pspf.data.nile()
    frame.loc[1871, "flow"] = 0
    assert pspf.data.nile().loc[1871, "flow"] == 1120


def test_nibor_keeps_its_bank_holidays_as_missing_values(nibor_path):
    frame = pspf.data.read_series(nibor_path)
    assert frame.shape == (754, 1)
    assert frame["rate"].isna().sum() == 22
    expected = pd.read_csv(nibor_path, index_col=0, parse_dates=True)
    np.testing.assert_allclose(frame, expected, rtol=1e-14)
    assert list(frame.index) == list(expected.index)
