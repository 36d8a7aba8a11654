# Writes scikit-learn's multi-label metrics for the rows of MultiLabelTests: python3 metrics.py > metrics.tsv
import numpy as np
from sklearn import metrics

i, k = np.arange(60)[:, None], np.arange(4)
scores = (i * (k + 3) % 11 - 5 - 2 * k) / 2
labels = scores + i * i * (k + 2) % 7 > 2
predicted = scores > 0
answers = [metrics.log_loss(labels.ravel(), 1 / (1 + np.exp(-scores.ravel())))]
answers += [metrics.f1_score(labels, predicted, average=kind, zero_division=0) for kind in ("micro", "macro")]
each = metrics.precision_recall_fscore_support(labels, predicted, zero_division=0)[:3]
answers += list(np.column_stack([*each, metrics.roc_auc_score(labels, scores, average=None)]).ravel())
print("\t".join(repr(float(answer)) for answer in answers))
