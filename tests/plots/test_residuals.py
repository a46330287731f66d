import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from cases import AR1, System
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import pspf
from pspf import plots
from pspf.sketches.residuals import residual_sketches


def test_the_correlations_and_their_test_are_statsmodels():
    run = pspf.Exact().run(AR1._replace(matrix=[[0.5]]).model(), AR1.data(100))
    sketch, errors = residual_sketches(run.residuals[:, 0])["Autocorrelation"], run.residuals[:, 0]
    np.testing.assert_allclose(sketch.marks[-1].y, acf(errors, nlags=20)[1:])
    assert f"{acorr_ljungbox(errors, [20])['lb_pvalue'].item():.2g}" in sketch.note


def test_an_entry_is_drawn_by_name_without_its_missing_rows():
    y = pd.DataFrame(System().data(12), columns=["a", "b"]).assign(a=np.nan)
    y.loc[3, "b"] = np.nan
    run = pspf.Exact().run(System().model(), y)
    layout = plots.residuals(run, "b")
    [points] = [layer for layer in next(iter(layout)) if isinstance(layer, hv.Scatter)]
    np.testing.assert_array_equal(points.dimension_values(1), np.delete(run.residuals[:, 1], 3))
    assert len(layout) == 4 and hv.render(layout, backend="bokeh")
    assert "Too few" in residual_sketches(run.residuals[:, 0])["Histogram"].note
    with pytest.raises(ValueError, match=r"below 2 or one of \['a', 'b'\], not 'c'"):
        plots.residuals(run, "c")
