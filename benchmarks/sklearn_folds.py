"""Logistic regression on given folds, as a user would script it: sklearn_folds.py FOLDS.json

It imports nothing of ours, and prints the mean test AUC.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import StandardScaler


def fold_aucs(patient: dict[str, Any], frame_s: float) -> list[float]:
    arrays = [np.load(path) for path, _ in patient["files"]]
    x = np.concatenate([each.reshape(len(each), -1) for each in arrays]).astype(float)
    starts = zip(patient["files"], arrays, strict=True)
    start_s = np.concatenate([at + frame_s * np.arange(len(each)) for (_, at), each in starts])

    def inside(spans: list[list[float]]) -> np.ndarray:
        masks = [(start_s >= low) & (start_s + frame_s <= high) for low, high in spans]
        return np.any(masks, axis=0)

    y, aucs = inside(patient["preictal"]), []
    labelled = y | inside(patient["interictal"])
    for fold in patient["folds"]:
        train, test = (inside(spans) & labelled for spans in fold)
        scaler = StandardScaler().fit(x[train & ~y])
        model = LogisticRegression(C=0.01, class_weight="balanced", max_iter=2000)
        model.fit(scaler.transform(x[train]), y[train])
        aucs.append(roc_auc_score(y[test], model.predict_proba(scaler.transform(x[test]))[:, 1]))
    return aucs


def mean_auc(path: Path) -> float:
    given = json.loads(path.read_text())
    return float(
        np.mean([x for each in given["patients"] for x in fold_aucs(each, given["frame_s"])])
    )


if __name__ == "__main__":
    print(mean_auc(Path(sys.argv[1])))
