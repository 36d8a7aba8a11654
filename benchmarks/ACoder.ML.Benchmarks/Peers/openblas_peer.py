"""Times NumPy's single-precision products on one thread. Arguments: rows, columns, classes. It prints OpenBLAS's version and kernels, and
then the seconds for the scores, the gradient and the Gram matrix."""
import sys
import timeit

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

rows, columns, classes = map(int, sys.argv[1:])
generator = np.random.default_rng(1)
x, weights, residuals = (generator.random(shape, np.float32) for shape in [(rows, columns), (columns, classes), (rows, classes)])
with threadpool_limits(1):
    seconds = [min(timeit.repeat(job, number=1, repeat=9)) for job in (lambda: x @ weights, lambda: x.T @ residuals, lambda: x.T @ x)]
print("{version}/{architecture}".format(**threadpool_info()[0]), *seconds)
