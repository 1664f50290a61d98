"""Write the simulated extract of docs/walkthrough.md: `python -m examples.make_extract`."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from lifecore.simulated.company import Company, ProductModel, simulate_company

FOLDER = Path(__file__).parent / "extract"
NOVEMBER, DECEMBER = date(2025, 11, 30), date(2025, 12, 31)
MODELS = (ProductModel("Pump", 28, 80, 0.2, parts=2), ProductModel("Fan", 20, 60, 0.2, parts=2))
HEADERS = {
    "Serial": "Serial No",
    "Built": "Build Date",
    "Shipped": "Ship Date",
    "Registered": "Registration Date",
    "Claim": "Claim No",
    "Sold": "Purchase Date",
    "Failed": "Failure Date",
    "Posted": "Posting Date",
    "Fault": "Fault Code",
    "Part": "Part No",
}


def company() -> Company:
    return simulate_company(np.random.default_rng(0), MODELS, DECEMBER)


def files(truth: Company) -> dict[str, str]:
    """November's files hold the whole record, and December's only what is new or changed."""
    texts = {}
    for after, to in ((date.min, NOVEMBER), (NOVEMBER, DECEMBER)):
        units, claims = truth.units.drop(columns="Plant"), truth.claims
        units["Registered"] = units["Registered"].where(units["Registered"] <= pd.Timestamp(to))
        news = _within(units["Shipped"], after, to) | _within(units["Registered"], after, to)
        posted = claims[_within(claims["Posted"], after, to)]
        titles = f"Warranty claim lines (simulated)\nPosted up to {to}; amounts in EUR\n"
        texts[f"units-{to:%Y-%m}.csv"] = "Units shipped (simulated)\n" + _csv(units[news])
        texts[f"claims-{to:%Y-%m}.csv"] = titles + _csv(posted)
    return texts


def _within(days: pd.Series, after: date, to: date) -> pd.Series:
    return (days > np.datetime64(after, "s")) & (days <= np.datetime64(to, "s"))


def _csv(rows: pd.DataFrame) -> str:
    return rows.rename(columns=HEADERS).to_csv(
        index=False, float_format="%.2f", lineterminator="\n"
    )


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in files(company()).items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
