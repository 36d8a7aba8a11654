"""Writes insurance-ridge.tsv: scikit-learn's weights for the amounts of insurance.R. Run it in the same way."""
import csv
import gzip
import sys

import numpy as np
from sklearn.linear_model import TweedieRegressor

L2 = 0.01
SETS = {
    "policies": ("Years", "Claims", "Cost", ["Area"], ["Age", "Power"]),
    "beMTPL97": ("expo", "nclaims", "amount", ["coverage", "fuel"], ["ageph", "bm", "power", "agec", "long", "lat"]),
    "swmotorcycle": ("Exposure", "ClaimNb", "ClaimAmount", ["Gender", "RiskClass"], ["OwnerAge", "VehAge"]),
}


def read(name: str) -> list[dict[str, str]]:
    is_sample = name == "policies"
    with open("../../../samples/data/policies.csv") if is_sample else gzip.open(f"{sys.argv[1]}/families/{name}.csv.gz", "rt") as file:
        return list(csv.DictReader(file))


with open("insurance-ridge.tsv", "w") as out:
    print("set\tmodel\tname\tweight", file=out)
    for name, (years, claims, cost, categories, numbers) in SETS.items():
        for model, power, exposure in (("premium", 1.5, years), ("severity", 2, claims)):
            rows = [row for row in read(name) if float(row[exposure]) > 0]
            columns = {f"{c}.{level}": [row[c] == level for row in rows] for c in categories for level in sorted({row[c] for row in rows})}
            columns |= {c: [np.float32(row[c]) for row in rows] for c in numbers}
            units = np.array([np.float32(row[exposure]) for row in rows], float)
            fit = TweedieRegressor(power=power, link="log", alpha=L2 * len(rows) / units.sum(), solver="newton-cholesky", tol=1e-11)
            fit.fit(np.array(list(columns.values()), float).T, np.array([float(row[cost]) for row in rows]) / units, units)
            for slot, weight in zip(["(Bias)", *columns], [fit.intercept_, *fit.coef_]):
                print(f"{name}\t{model}\t{slot}\t{weight:.10g}", file=out)
