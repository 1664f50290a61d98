"""Whatever is imported, run, adjusted, booked and reopened, the books keep their laws."""

from collections import Counter
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tests.cli import csv_rows
from tests.databases import empty_database
from tests.ledgers import Workspace, cents, small_company

DAYS = [date(2025, *day) for day in ((8, 31), (9, 27), (9, 30), (10, 31), (11, 22), (11, 30))]
STEPS = {"import_": 0.15, "run": 0.35, "adjust": 0.15, "book": 0.25, "reopen": 0.1}


class Controller:
    """Acts at random, and keeps its own account of what the books must say."""

    def __init__(self, workspace, seed):
        self.lifecore, self.rng = workspace, np.random.default_rng(seed)
        self.company, self.done = small_company(seed), Counter()
        self.ledger, self.days, self.booked, self.adjustments = {}, set(), {}, []
        workspace.set()
        workspace.load(self.company)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def import_(self):
        """Correct the cost of some old claims and drop others, and perhaps rename a product."""
        units, claims = self.company.units, self.company.claims
        chosen = self.rng.choice(claims["Claim"].unique(), 8, replace=False)
        claims = claims[~claims["Claim"].isin(chosen[:3])]
        claims = claims.assign(Parts=claims["Parts"] * (1 + claims["Claim"].isin(chosen)))
        if self.rng.random() < 0.5:
            units = units.replace({"Model": {units["Model"].iloc[0]: f"Pump {self.done.total()}"}})
        self.company = replace(self.company, units=units, claims=claims)
        self.lifecore.load(self.company)

    def run(self):
        """Run a date with other settings. Without a method that gives costs, Fan is left out."""
        day = self.pick(DAYS)
        terms = [
            self.pick(["", "discount_rate = 0.04\n", "discount_rate = 0.1\n"]),
            self.pick(["", 'repeat_claims = "all"\n']),
            self.pick(["", "", 'products.Fan.methods = ["plug-in"]\n']),
        ]
        self.lifecore.set("".join(terms))
        assert self.lifecore("reserve", "--as-of", day, status=None).returncode in (0, 3)
        newest = csv_rows(self.lifecore.folder, "runs", env=self.lifecore.env)[-1]
        self.ledger.setdefault(int(newest["run_id"]), self.company.net_cost(date.min, day))
        self.days.add(day)

    def adjust(self):
        day, amount = self.pick(DAYS), self.pick([250.5, -250.5, 1000.01])
        product = self.pick([(), ("--product", "Fan")])
        is_open = day > max(self.booked, default=date.min)
        flags = "--as-of", day, "--amount", amount, "--reason", "judged", *product
        self.lifecore("adjust", *flags, status=0 if is_open else 2)
        self.adjustments += [(day, amount)] * is_open
        return not is_open

    def book(self):
        later = sorted(day for day in self.days if day > max(self.booked, default=date.min))
        day = later[0] if later and self.rng.random() < 0.8 else self.pick(DAYS)
        self.lifecore("book", "--as-of", day, "--accept", "seen", status=0 if day in later else 2)
        if day in later:
            self.booked[day] = self.all_of(day)
        return day not in later

    def reopen(self):
        newest = max(self.booked, default=None)
        day = newest if newest and self.rng.random() < 0.8 else self.pick(DAYS)
        flags = "--as-of", day, "--reopen", "--reason", "again"
        self.lifecore("book", *flags, status=0 if day == newest else 2)
        if day == newest:
            del self.booked[day]
        return day != newest

    def all_of(self, day):
        views = "booked_closes", "reserve_roll_forward", "journal_entries", "close_adjustments"
        return [[row for row in self.lifecore.view(name) if row["as_of"] == day] for name in views]

    def check(self):
        assert {day: self.all_of(day) for day in self.booked} == self.booked
        booked = self.lifecore.company("booked_closes")
        assert [row["as_of"] for row in booked] == sorted(self.booked)
        self.check_movement()
        journal = pd.DataFrame(self.lifecore.view("journal_entries"))
        for row in booked:
            so_far = journal[journal["as_of"] <= row["as_of"]]
            net = (so_far["credit"] - so_far["debit"]).groupby(so_far["account"]).sum()
            assert (cents(net["2410"]), cents(net.sum())) == (cents(row["booked"]), 0)
            in_force = sum(amount for day, amount in self.adjustments if day <= row["as_of"])
            assert cents(row["adjustment"]) == cents(in_force)
            for parts in (("modelled", "adjustment"), ("current", "non_current")):
                assert sum(cents(row[part]) for part in parts) == cents(row["booked"])

    def check_movement(self):
        closes = csv_rows(self.lifecore.folder, "closes", env=self.lifecore.env)
        every, moved = (
            self.lifecore.view("reserve_roll_forward"),
            self.lifecore.company("reserve_roll_forward"),
        )
        for (before, now), row in zip(pairwise(closes), moved, strict=True):
            assert (str(row["opening_as_of"]), str(row["as_of"])) == (before["as_of"], now["as_of"])
            assert row["opening"] == float(before["booked"] or before["to_book"])
            paid = self.ledger[int(now["run_id"])] - self.ledger[int(before["run_id"])]
            assert cents(row["paid"]) == cents(paid)
            own = [one for one in every if one["as_of"] == row["as_of"] and one["product"]]
            for line in ("opening", "paid", "change_in_estimate", "closing"):
                assert sum(cents(one[line]) for one in own) == cents(row[line])
            assert not any(one["scope"] == "gone" for one in own)
        for row in every:
            change = row["new_units"] + row["change_in_estimate"] - row["paid"]
            assert cents(row["opening"] + change) == cents(row["closing"])


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("sqlite", 0),
        *(pytest.param("sqlite", seed, marks=pytest.mark.slow) for seed in (1, 2)),
        ("postgresql", 3),
    ],
)
def test_any_sequence_keeps_the_laws_of_the_books(tmp_path, kind, seed):
    with empty_database(kind, tmp_path) as url:
        controller = Controller(Workspace(tmp_path, {"LIFECORE_STORE_URL": url}), seed)
        controller.run()
        while min(controller.done[step] for step in STEPS) < 2 or controller.done.total() < 30:
            step = controller.rng.choice([*STEPS], p=[*STEPS.values()])
            was_refused = getattr(controller, step)()
            controller.done[step] += not was_refused
            controller.check()
        assert "sound" in controller.lifecore("db", "verify", "--no-recompute").stderr
