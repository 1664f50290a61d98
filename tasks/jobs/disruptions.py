"""Backlogs and migrations in the form in which they are stored with a run's input."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

from lifecore.fleet.disruptions import Backlog, Disruptions, Migration


def to_stored(disruptions: Disruptions) -> dict[str, Any]:
    def plain(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: str(value) if isinstance(value, date) else value for name, value in fields}

    return asdict(disruptions, dict_factory=plain)


def from_stored(stored: Mapping[str, Any]) -> Disruptions:
    def typed(fields: Mapping[str, Any]) -> dict[str, Any]:
        kinds: dict[type, Any] = {str: date.fromisoformat, list: tuple}
        return {name: kinds.get(type(value), type(value))(value) for name, value in fields.items()}

    return Disruptions(
        tuple(Backlog(**typed(fields)) for fields in stored["backlogs"]),
        tuple(Migration(**typed(fields)) for fields in stored["migrations"]),
    )
