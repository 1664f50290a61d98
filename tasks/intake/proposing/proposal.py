"""The mapping of one file in the making, with its doubts and the settings that it calls for."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lifecore.arrays import Flags
from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.file_table import FileTable
from tasks.intake.files.row_rules import filtered_by
from tasks.intake.schema import mapped_names
from tasks.settings import PROPOSED
from tasks.settings_template import as_comment, commented_entries

SAMPLE = 2_000
_RULES = "keep", "pending", "credits", "goodwill", "recoveries"


@dataclass
class Proposal:
    table: str
    file: FileTable
    columns: dict[str, list[int]] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    credits: dict[str, list[str]] = field(default_factory=dict)
    pending: dict[str, list[str]] = field(default_factory=dict)
    goodwill: dict[str, list[str]] = field(default_factory=dict)
    recoveries: dict[str, list[str]] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    settings: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For a setting of the workspace, the value that the file calls for, and why."""
    entries: dict[str, tuple[list[dict[str, object]], str]] = field(default_factory=dict)
    """For `cover` or `campaigns`, the entries that the user is to complete, and why."""
    obstacle: str | None = None
    """Why the file's costs cannot be used yet."""

    @property
    def free(self) -> list[int]:
        used = {at for places in self.columns.values() for at in places}
        ruled = {header for key in _RULES for header in getattr(self, key)}
        return [
            at
            for at, header in enumerate(self.file.headers)
            if header and at not in used and header not in ruled
        ]

    @property
    def counting(self) -> Flags:
        """The rows that count. Where `keep` is left to the user, those of the commonest value."""
        keep = {
            at: values or [text for text, _ in Counter(self.file.texts(at)).most_common(1)]
            for at, values in self.by_place(self.keep).items()
        }
        return filtered_by(self.file, keep).isna().to_numpy()

    @property
    def ordinary(self) -> Flags:
        """The rows that count, and are no goodwill, no recovery and no work of a campaign."""
        rows = self.counting & ~self.rows_with(self.goodwill) & ~self.rows_with(self.recoveries)
        for at in self.columns.get("campaign", ()):
            rows &= self.file.converted(at, is_absent).astype(bool)
        return rows

    def rows_with(self, rule: Mapping[str, list[str]]) -> Flags:
        rows = np.zeros(len(self.file.row_numbers), bool)
        for at, values in self.by_place(rule).items():
            rows |= filtered_by(self.file, {at: values}).isna().to_numpy()
        return rows

    def by_place(self, rule: Mapping[str, list[str]]) -> dict[int, list[str]]:
        return {self.file.headers.index(header): values for header, values in rule.items()}

    def values(self, at: int) -> list[str]:
        """Filled cells from all over the file."""
        cells = self.file.columns[at][:: max(len(self.file.row_numbers) // SAMPLE, 1)]
        return [as_text(cell) for cell in cells if not is_absent(cell)]

    def named(self, places: Iterable[int]) -> str:
        return ", ".join(quoted(self.file.headers[at]) for at in places)

    def __str__(self) -> str:
        """Write it as TOML. Each key is given in full, since a [header] would claim all below."""
        lines = [f"## [files.{self.table}], as proposed for {self.file.name}. Check each line."]
        for doubt in filter(None, (self.obstacle, *self.doubts)):
            lines += textwrap.wrap(doubt, 100, initial_indent="## - ", subsequent_indent="##   ")
        section = f"files.{self.table}"
        for name in (name for name in mapped_names(self.table) if name in self.columns):
            named = self.named(self.columns[name])
            value = f"[{named}]" if self.columns[name][1:] else named
            lines.append(f"{section}.columns.{name} = {value}")
        for key in _RULES:
            rule = getattr(self, key)
            lines += [f"{section}.{key}.{quoted(name)} = {quoted(rule[name])}" for name in rule]
        if self.ignore:
            lines.append(f"{section}.ignore = {quoted(self.ignore)}")
        for name, (value, reason) in self.settings.items():
            lines += ["", as_comment(reason), f"{name} = {quoted(value)}{PROPOSED}"]
        for name, (entries, reason) in self.entries.items():
            lines += ["", as_comment(reason), commented_entries(name, entries)]
        return "\n".join(lines) + "\n"


def quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
