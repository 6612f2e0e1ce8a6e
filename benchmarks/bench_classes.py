"""Select features for a classifier: accuracy and time beside scikit-learn, and a sparse X."""

import time
import warnings
from functools import partial

import numpy as np
from measure import peak_megabytes, report, seconds
from scipy import sparse
from sklearn import datasets
from sklearn.feature_selection import SelectKBest, f_classif, mutual_info_classif
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from localdep import local_dependence_classif, local_dependence_scores

SCORES = {
    "localdep": local_dependence_classif,
    "f_classif": f_classif,
    "mutual_info_classif": partial(mutual_info_classif, random_state=0),
}


def spread_only():
    """Three classes that differ only in the spread of four features, among 36 of noise."""
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(300, 40)), np.arange(300) % 3
    X[:, :4] *= np.array([[1, 1, 1, 1], [3, 3, 1, 1], [1, 1, 3, 3]])[y]
    return X, y


# Each table, with the numbers of features to keep.
CASES = {
    "wine": (partial(datasets.load_wine, return_X_y=True), (3, 5)),
    "breast cancer": (partial(datasets.load_breast_cancer, return_X_y=True), (5, 10)),
    "digits": (partial(datasets.load_digits, return_X_y=True), (8, 16, 32)),
    "made up: spread only": (spread_only, (4,)),
}


def accuracies(score, X, y, sizes):
    """Cross-validate five nearest neighbours, with the selection inside each fold."""
    found = []
    for train, test in RepeatedStratifiedKFold(n_repeats=2, random_state=0).split(X, y):
        scores = score(X[train], y[train])
        models = (
            make_pipeline(
                SelectKBest(lambda *_, scores=scores: scores, k=k),
                StandardScaler(),
                KNeighborsClassifier(),
            )
            for k in sizes
        )
        found.append([m.fit(X[train], y[train]).score(X[test], y[test]) for m in models])
    return np.mean(found, axis=0)


def score_sparse(score):
    rng, size = np.random.default_rng(0), 20_000
    rows, columns = rng.integers(size, size=(2, size * size // 200))
    X = sparse.csr_array((rng.poisson(1, rows.size) + 1.0, (rows, columns)), shape=(size, size))
    score(X, rng.integers(5, size=size), progress=False)


def main():
    warnings.simplefilter("ignore")  # f_classif's, about the constant pixels of digits
    for name, (load, sizes) in CASES.items():
        X, y = load()
        ours, *theirs = (accuracies(score, X, y, sizes) for score in SCORES.values())
        for k, own, f, information in zip(sizes, ours, *theirs, strict=True):
            detail = f"{own:.3f}; f_classif {f:.3f}, mutual_info_classif {information:.3f}"
            gain = own - max(f, information)
            report(f"{name}, {k} kept: gain in accuracy", gain, at_least=-0.02, detail=detail)
        own, _, information = (seconds(partial(score, X, y)) for score in SCORES.values())
        detail = f"{own:.3f} s against {information:.3f} s, one thread each"
        report(f"{name}: times mutual information's", own / information, at_most=1, detail=detail)

    for score in (local_dependence_classif, local_dependence_scores):
        start = time.perf_counter()
        peak = peak_megabytes(score_sparse, score)
        what, detail = "20,000 × 20,000 at 0.5%", f"{time.perf_counter() - start:.0f} s"
        report(f"{score.__name__}, {what}: MB", peak, at_most=1000, detail=detail)


if __name__ == "__main__":
    main()
