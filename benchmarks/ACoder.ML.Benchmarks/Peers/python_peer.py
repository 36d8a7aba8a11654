"""Fits scikit-learn's solvers, or glum, on request. Each input line is: solver, L1, L2, tolerance, intercept scaling."""
import sys
import time
import warnings

import numpy as np
from glum import GeneralizedLinearRegressor
from scipy.sparse import csr_matrix
from sklearn.linear_model import LogisticRegression


def load(path: str) -> tuple["np.ndarray | csr_matrix", np.ndarray]:
    with open(path, "rb") as file:
        rows, width, nonzeros = (int(size) for size in np.fromfile(file, np.int32, 3))
        labels, starts, indices = (np.fromfile(file, np.int32, size) for size in (rows, rows + 1, nonzeros))
        values = np.fromfile(file, np.float32, nonzeros).astype(np.float64)
    features = csr_matrix((values, indices, starts), shape=(rows, width))
    return (features.toarray() if 3 * nonzeros > rows * width else features), labels


def main() -> None:
    warnings.simplefilter("ignore")
    features, labels = load(sys.argv[1])
    print("ready", flush=True)
    for line in sys.stdin:
        solver, *numbers = line.split()
        l1, l2, tolerance, scaling = map(float, numbers)
        share = l1 / (l1 + l2)
        if solver == "glum":
            model = GeneralizedLinearRegressor(family="binomial", alpha=l1 + l2, l1_ratio=share, gradient_tol=tolerance, max_iter=1000)
        else:
            model = LogisticRegression(solver=solver, l1_ratio=share, C=1 / (len(labels) * (l1 + l2)),
                                       tol=tolerance, max_iter=100_000, intercept_scaling=scaling, random_state=0)
        start = time.perf_counter()
        model.fit(features, labels)
        seconds = time.perf_counter() - start
        np.append(model.coef_, model.intercept_).tofile(sys.argv[2])
        print(seconds, flush=True)


main()
