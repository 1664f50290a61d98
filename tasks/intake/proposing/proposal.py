"""A [files.*] section in the making, with its doubts."""

import json
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field

from tasks.intake.files.cells import as_text, is_absent
from tasks.intake.files.file_table import FileTable
from tasks.intake.schema import COLUMNS

SAMPLE = 2_000


@dataclass
class Proposal:
    table: str
    file: FileTable
    columns: dict[str, list[int]] = field(default_factory=dict)
    keep: dict[str, list[str]] = field(default_factory=dict)
    credits: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    @property
    def free(self) -> list[int]:
        used = {at for places in self.columns.values() for at in places}
        return [
            at
            for at, header in enumerate(self.file.headers)
            if header and at not in used and header not in self.keep | self.credits
        ]

    def values(self, at: int) -> list[str]:
        """Filled cells from all over the file."""
        cells = self.file.columns[at][:: max(len(self.file.row_numbers) // SAMPLE, 1)]
        return [as_text(cell) for cell in cells if not is_absent(cell)]

    def named(self, places: Iterable[int]) -> str:
        return ", ".join(quoted(self.file.headers[at]) for at in places)

    def __str__(self) -> str:
        lines = [f"## Proposed for {self.file.name}. Check each line."]
        for doubt in self.doubts:
            lines += textwrap.wrap(doubt, 100, initial_indent="## - ", subsequent_indent="##   ")
        lines.append(f"[files.{self.table}]")
        for name in (name for name in ("product", *COLUMNS[self.table]) if name in self.columns):
            named = self.named(self.columns[name])
            lines.append(f"columns.{name} = {f'[{named}]' if self.columns[name][1:] else named}")
        for key, rule in (("keep", self.keep), ("credits", self.credits)):
            lines += [f"{key}.{quoted(name)} = {quoted(own)}" for name, own in rule.items()]
        return "\n".join(lines) + "\n"


def quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
