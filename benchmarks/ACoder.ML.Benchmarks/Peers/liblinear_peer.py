"""Fits LIBLINEAR's own ridge solvers on request. Each input line is: solver number, L2, tolerance, intercept scaling."""
import sys
import time

import numpy as np
import scipy
from scipy.sparse import csr_matrix

# Debian's wrapper looks for NumPy's functions in SciPy, which no longer has them all.
scipy.ctypeslib = np.ctypeslib
import liblinearutil  # noqa: E402


def main() -> None:
    with open(sys.argv[1], "rb") as file:
        rows, width, nonzeros = (int(size) for size in np.fromfile(file, np.int32, 3))
        labels, starts, indices = (np.fromfile(file, np.int32, size) for size in (rows, rows + 1, nonzeros))
        values = np.fromfile(file, np.float32, nonzeros).astype(np.float64)
    features = csr_matrix((values, indices, starts), shape=(rows, width))
    problem, last_scaling = None, None
    print("ready", flush=True)
    for line in sys.stdin:
        solver, l2, tolerance, scaling = line.split()
        if scaling != last_scaling:
            problem, last_scaling = liblinearutil.problem(2.0 * labels - 1, features, float(scaling)), scaling
        options = liblinearutil.parameter(f"-q -s {solver} -c {1 / (rows * float(l2))} -e {tolerance} -B {scaling}")
        start = time.perf_counter()
        model = liblinearutil.train(problem, options)
        seconds = time.perf_counter() - start
        weights = model.get_labels()[0] * np.ctypeslib.as_array(model.w, (model.nr_feature + 1,))
        np.concatenate([weights[:-1], np.zeros(width - model.nr_feature), float(scaling) * weights[-1:]]).tofile(sys.argv[2])
        print(seconds, flush=True)


main()
