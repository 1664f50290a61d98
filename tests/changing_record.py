"""A simulated company's record of units and claim lines, which changes each month."""

import random
from dataclasses import dataclass, replace
from datetime import date, timedelta

MONTH = timedelta(30)


@dataclass(frozen=True)
class Unit:
    product: str
    shipped: date
    in_service: date | None = None


@dataclass(frozen=True)
class Line:
    claim: int
    document: int
    line: int
    serial: int
    status: str
    failed: date
    posted: date
    cost: float


class ChangingRecord:
    """The seed also decides whether claims name a product, and credit notes their own number."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.names_product, self.names_document = seed % 2 == 0, seed % 3 > 0
        self.products, self.units, self.lines = ["Kiln", "Lathe"], {}, []
        self.today, self.documents, self.exported = date(2023, 1, 1), 0, (set(), set())
        for _ in range(8):
            self.trade()

    @property
    def settings(self):
        claim = ["applies to", "document"] if self.names_document else ["document"]
        mapping = {"columns": {"claim": claim}, "keep": {"status": ["Paid"]}}
        return {"repeat_claims": "all", "files": {"claims": mapping}}

    def trade(self):
        """Ship a month's units, and post its claims and credit notes."""
        start, draw = self.today, self.random
        for _ in range(8 if self.units else 0):
            failed, self.documents = start + timedelta(draw.randrange(10)), self.documents + 1
            posted, serial = failed + timedelta(draw.randrange(20)), draw.choice([*self.units])
            status = draw.choice(["Paid"] * 6 + ["Rejected"])
            first = Line(self.documents, self.documents, 1, serial, status, failed, posted, 0)
            for line in range(1, draw.choice([2, 2, 3])):
                self.lines.append(replace(first, line=line, cost=draw.randrange(200, 900) / 2))
        earlier = [line for line in self.lines[::6] if line.posted < start and line.line == 1]
        for line in draw.sample(earlier, min(2, len(earlier))):
            self.documents += 1
            posted, cost = start + timedelta(draw.randrange(30)), -draw.randrange(1, 9)
            self.lines.append(replace(line, document=self.documents, posted=posted, cost=cost))
        for _ in range(6):
            shipped = start - timedelta(draw.randrange(10, 40))
            self.units[len(self.units) + 1] = Unit(draw.choice(self.products), shipped)
        self.today += MONTH

    def correct(self):
        """Make one of the corrections that an ERP system sees."""
        draw = self.random
        line, serial = draw.choice(self.lines), draw.choice([*self.units])
        unit, earlier = self.units[serial], line.failed - timedelta(draw.randrange(1, 3))
        other = draw.choice(
            [n for n, u in self.units.items() if u.shipped < earlier - MONTH] or [1]
        )
        match draw.choice(["amount", "status", "date", "serial", "both", "sale", "model", "name"]):
            case "amount":
                self.lines[self.lines.index(line)] = replace(line, cost=line.cost * 1.5)
            case "status":
                self._change(line.claim, status="Rejected" if line.status == "Paid" else "Paid")
            case "date":
                self._change(line.claim, failed=earlier)
            case "serial":
                self._change(line.claim, serial=other)
            case "both":
                self._change(line.claim, serial=other, failed=earlier)
            case "sale":
                self.units[serial] = replace(unit, in_service=unit.shipped + timedelta(2))
            case "model":
                self.units[serial] = replace(unit, product=draw.choice(self.products))
            case "name":
                self._rename(unit.product, unit.product + "+")

    def delete_a_claim(self):
        """Delete one from amid its product's, since no file can show that the first is gone."""
        product = self.random.choice(self.products)
        claims = [line.claim for line in self.lines if self.units[line.serial].product == product]
        claim = claims[len(claims) // 2]
        self.lines = [line for line in self.lines if line.claim != claim]

    def export(self, kind, respelt=False):
        """Return the files of the "whole" record, a "window" and older changes, or "changes"."""
        units = {(serial, unit) for serial, unit in self.units.items()}
        named = {n: unit.product * self.names_product for n, unit in self.units.items()}
        lines = {(line, named[line.serial]) for line in self.lines}
        since = {"whole": date.min, "changes": date.max}.get(kind)
        since = since or self.today - self.random.randrange(2, 6) * MONTH
        (old_units, old_lines), self.exported = self.exported, (units, lines)
        units = [one for one in units if one not in old_units or one[1].shipped >= since]
        lines = [one for one in lines if one not in old_lines or one[0].posted >= since]
        number = str if respelt else "{:06}".format
        unit_rows = [
            (u.product, number(serial), u.shipped, u.in_service or "") for serial, u in units
        ]
        line_rows = [
            (
                *[product] * self.names_product,
                *[number(one.claim) * (one.claim != one.document)] * self.names_document,
                number(one.document if self.names_document else one.claim),
                *(float(one.line) if respelt else one.line, number(one.serial), one.status),
                *(one.failed, one.posted, one.cost),
            )
            for one, product in lines
        ]
        header = "product," * self.names_product + "applies to," * self.names_document
        header += "document,line,serial,status,failure_date,reported_date,cost"
        return {
            "units": self._csv("product,serial,shipped,in_service", unit_rows),
            "claims": self._csv(header, line_rows),
        }

    def _csv(self, header, rows):
        texts = sorted(",".join(map(str, row)) for row in rows)
        self.random.shuffle(texts)
        return "\n".join([header, *texts])

    def _change(self, claim, **values):
        self.lines = [replace(one, **values) if one.claim == claim else one for one in self.lines]

    def _rename(self, was, now):
        self.products[self.products.index(was)] = now
        for serial, unit in self.units.items():
            if unit.product == was:
                self.units[serial] = replace(unit, product=now)
