"""Fits scikit-learn's solvers, or glum, on request. Each input line is: family, solver, NumPy type, power, L1, L2, tolerance."""
import sys
import time
import warnings

import numpy as np
from glum import GeneralizedLinearRegressor, TweedieDistribution
from scipy.sparse import csr_matrix
from sklearn.base import BaseEstimator
from sklearn.linear_model import ElasticNet, LogisticRegression, LogisticRegressionCV, PoissonRegressor, Ridge, TweedieRegressor


def create(family: str, solver: str, power: float, l1: float, l2: float, tolerance: float, shape: tuple[int, int]) -> BaseEstimator:
    limits = {"tol": tolerance, "max_iter": 1_000_000}
    if solver == "cv":
        return LogisticRegressionCV()
    if solver == "glum":
        distribution = TweedieDistribution(power) if family == "Tweedie" else family.lower()
        return GeneralizedLinearRegressor(family=distribution, link="log" if family == "Tweedie" else "auto", alpha=l1 + l2,
                                          l1_ratio=l1 / (l1 + l2), gradient_tol=tolerance, max_iter=1000)
    if family == "Poisson":
        return PoissonRegressor(alpha=l2, solver=solver, **limits)
    if family == "Tweedie":
        return TweedieRegressor(power=power, link="log", alpha=l2, solver=solver, **limits)
    if solver == "cholesky":
        return Ridge(alpha=l2 * shape[0], solver=solver)
    if solver == "cd":
        return ElasticNet(alpha=l1 + l2, l1_ratio=l1 / (l1 + l2), precompute=shape[0] > shape[1], **limits)
    return LogisticRegression(solver=solver, l1_ratio=l1 / (l1 + l2), C=1 / (shape[0] * (l1 + l2)), random_state=0, **limits)


def main() -> None:
    warnings.simplefilter("ignore")
    with open(sys.argv[1], "rb") as file:
        rows, width, nonzeros = (int(size) for size in np.fromfile(file, np.int32, 3))
        labels, weights = (np.fromfile(file, np.float32, rows).astype(np.float64) for _ in range(2))
        starts, indices = (np.fromfile(file, np.int32, size) for size in (rows + 1, nonzeros))
        features = csr_matrix((np.fromfile(file, np.float32, nonzeros).astype(np.float64), indices, starts), shape=(rows, width))
    if 4 * nonzeros > rows * width:
        features = features.toarray()
    print("ready", flush=True)
    for line in sys.stdin:
        family, solver, number_type, *numbers = line.split()
        features, targets = features.astype(number_type, copy=False), labels.astype(number_type)
        power, l1, l2, tolerance = map(float, numbers)
        model = create(family, solver, power, l1, l2, tolerance, (rows, width))
        start = time.perf_counter()
        model.fit(features, targets, sample_weight=weights if family in ("Poisson", "Tweedie") else None)
        seconds = time.perf_counter() - start
        np.column_stack([np.atleast_2d(model.coef_), np.atleast_1d(model.intercept_)]).astype(np.float64).tofile(sys.argv[2])
        print(seconds, flush=True)


main()
