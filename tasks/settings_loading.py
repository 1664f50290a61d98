"""Reading the settings. A flag beats the environment, which beats `lifecore.toml`."""

import difflib
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_settings import EnvSettingsSource, SettingsError

from lifecore.errors import InputError
from lifecore.records.wording import suggestion
from tasks.settings import (
    FILE_NAME,
    PROPOSED,
    SECTIONS,
    Accounts,
    DeclaredCampaign,
    DeclaredChange,
    DeclaredCover,
    FileName,
    Settings,
    TableName,
)

_ENTRIES: Mapping[int | str, type[BaseModel]] = {
    "changes": DeclaredChange,
    "cover": DeclaredCover,
    "campaigns": DeclaredCampaign,
}


def load_settings(workspace: Path | None = None, **flags: object) -> Settings:
    """Read a workspace's settings. A flag that is None or an empty list was not given."""
    folder = (workspace or Path.cwd()).resolve()
    given = {key: value for key, value in flags.items() if value not in (None, [], ())}
    try:
        environment = EnvSettingsSource(Settings)()
    except SettingsError as error:
        raise InputError(f'{error}. Write a list as JSON, like ["direct", "gpq"].') from None
    _refuse_unknown_variables()
    values: dict[str, Any] = {**_read_file(folder / FILE_NAME), **environment, **given}
    try:
        settings = Settings(**values)
    except ValidationError as error:
        raise InputError(_explain(error, given, environment)) from None
    settings.set_origin(folder, above_file=environment | given)
    return settings


def _read_file(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_without_overruled(path.read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        cure = "Correct it"
        if "Cannot declare" in str(error):
            cure = (
                "Keep that section's lines together. If they give their names in full, as in "
                "files.claims.keep, write the new ones so too, without a [header]"
            )
        elif "immutable namespace" in str(error):
            cure = "That list is given between brackets already. Add the new entry there"
        elif "Cannot overwrite" in str(error):
            cure = "That setting is given twice. Keep one"
        raise InputError(f"{FILE_NAME} is not valid UTF-8 TOML: {error}. {cure}.") from None


def _without_overruled(text: str) -> str:
    """Blank each line that `init` proposed, if the user has given that setting as well."""
    proposed = re.compile(rf"(?m)^(\w+) = .*{PROPOSED}$")
    chosen = tomllib.loads(proposed.sub("", text))
    return proposed.sub(lambda line: "" if line[1] in chosen else line[0], text)


def _refuse_unknown_variables() -> None:
    known = [f"LIFECORE_{name.upper()}" for name in Settings.model_fields]
    for name in os.environ:
        if name.startswith("LIFECORE_") and name not in known:
            near = difflib.get_close_matches(name, known, n=1, cutoff=0.9)
            if near:
                raise InputError(f"Unknown environment variable {name}. Did you mean {near[0]}?")


def plain_cause(message: str) -> str:
    """Pydantic's message, to follow the name of a setting or an option."""
    return message.replace("Input should", "should").removeprefix("Value error, ").rstrip(".") + "."


def _explain(
    error: ValidationError, flags: Mapping[str, object], environment: Mapping[str, object]
) -> str:
    """One line for each wrong setting. Values are left out, since a URL may hold a password."""
    causes: dict[str, list[str]] = {}
    for problem in error.errors():
        top = str(problem["loc"][0])
        depth = 3 if top in SECTIONS else 1
        unknown = problem["type"] == "extra_forbidden"
        entry = next((_ENTRIES[part] for part in problem["loc"][:-2] if part in _ENTRIES), None)
        entry = Accounts if top == "accounts" else entry
        path = problem["loc"] if unknown or entry else problem["loc"][:depth]
        key = ".".join(str(part) for part in path if part != "[key]")
        if top in flags:
            place = f"The option for {key}"
        elif top in environment:
            place = f"LIFECORE_{top.upper()}"
        else:
            place = f"{FILE_NAME}, {key}"
        known = (entry or SECTIONS.get(top, Settings)).model_fields
        cause = plain_cause(problem["msg"])
        if problem["loc"][-1] == "[key]":
            names = get_args(FileName if top == "files" else TableName)
            cause = f"unknown table. {suggestion(str(problem['loc'][1]), names)}"
        if unknown:
            cause = f"unknown setting. {suggestion(str(problem['loc'][-1]), known)}"
        causes.setdefault(place, []).append(cause)
    return "\n".join(f"{place}: {' Or it '.join(found)}" for place, found in causes.items())
