import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator

from exactquant.sklearn import OptimalDiscretizer


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        OptimalDiscretizer(),
        OptimalDiscretizer(k=3, sizes="free"),
        OptimalDiscretizer([0.3, 0.7], encode="levels", ties="keep", missing="keep"),
    ],
)
def test_estimator_checks(estimator):
    passed = {result["check_name"] for result in check_estimator(estimator) if result["status"] == "passed"}
    assert len(passed) > 40
    assert "check_sample_weight_equivalence_on_dense_data" in passed


def test_equal_masses_and_free_sizes_are_coded_from_left_to_right():
    X = np.array([[10, 20, 30, 40, 50, 51, 52], [1, 2, 3, 4, 5, 60, 200]]).T
    assert OptimalDiscretizer(k=3).fit_transform(X)[:, 0].tolist() == [0, 0, 1, 1, 2, 2, 2]
    assert OptimalDiscretizer(k=3, sizes="free").fit_transform(X)[:, 1].tolist() == [0, 0, 0, 0, 0, 1, 2]
    with pytest.raises(ValueError, match="give k"):
        OptimalDiscretizer([0.5, 0.5], sizes="free").fit(X)


def test_row_weights():
    X, weights = [[1], [2], [3], [10]], [3, 1, 1, 1]
    assert OptimalDiscretizer(k=2).fit_transform(X, sample_weight=weights).ravel().tolist() == [0, 1, 1, 1]
    with pytest.warns(UserWarning, match="sample_weight"):
        OptimalDiscretizer(weights=weights).fit(X)


def test_each_column_gets_its_own_order():
    X = [[1, 1], [2, 2], [3, 10], [10, 11], [11, 12]]
    discretizer = OptimalDiscretizer(weights=[3, 2]).fit(X)
    codes = discretizer.transform(X)
    assert codes.T.tolist() == [[0, 0, 0, 1, 1], [1, 1, 0, 0, 0]]
    assert discretizer.inverse_transform(codes).T.tolist() == [[2, 2, 2, 10.5, 10.5], [1.5, 1.5, 11, 11, 11]]
    assert [q.codes for q in discretizer.quantizers_] == [None, None]


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_keep_their_names_and_their_large_integers(library):
    frame = library.DataFrame({"time": [2**60 + 1, 2**60, 2**60 + 3, 2**60 + 2], "x": [1.0, np.nan, 2.0, 9.0]})
    out = OptimalDiscretizer(k=2, missing="keep").set_output(transform=library.__name__).fit_transform(frame)
    assert list(out["time"]) == [0, 0, 1, 1]
    np.testing.assert_array_equal(out["x"], [0, np.nan, 0, 1])
    with pytest.raises(ValueError, match="NaN"):
        OptimalDiscretizer(k=2).fit(frame)


def test_in_a_pipeline_under_a_grid_search():
    pipeline = make_pipeline(OptimalDiscretizer(), OneHotEncoder(handle_unknown="ignore"), LogisticRegression())
    search = GridSearchCV(pipeline, {"optimaldiscretizer__k": [1, 3]}, cv=3).fit(*load_iris(return_X_y=True))
    assert search.best_params_ == {"optimaldiscretizer__k": 3}
    assert search.best_score_ > 0.9
