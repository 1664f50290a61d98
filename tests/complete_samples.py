"""The five complete samples that the lifetime papers print."""

import csv

import numpy as np

from tests.shared_data import EXAMPLES

FILE = EXAMPLES / "complete_samples.csv"
_ROWS = list(csv.DictReader(FILE.read_text().splitlines()))
SAMPLES = {
    name: np.array([float(row["lifetime"]) for row in _ROWS if row["sample"] == name])
    for name in dict.fromkeys(row["sample"] for row in _ROWS)
}


def ends(intervals, target, method, level):
    (row,) = [i for i in intervals if (i.target, i.method, i.level) == (target, method, level)]
    return row.lower, row.upper
