"""Settings by section, as `linksift.toml` holds them. A key is the name of its flag."""

import difflib
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pagestore.errors import InputError
from pagestore.plaintext import read_text

SETTINGS_FILE = "linksift.toml"

Settings = dict[str, dict[str, Any]]

_GENERAL: dict[str, type] = {"collection": str, "workers": int}
_SECTIONS: dict[str, dict[str, type]] = {
    "crawl": {
        "seeds": str,
        "max_pages": int,
        "max_depth": int,
        "max_size": int,
        "scope": str,
        "include": list,
        "exclude": list,
        "delay": float,
        "concurrency": int,
        "timeout": float,
        "order": str,
        "topic": str,
        "refresh": bool,
        "ignore_robots": bool,
        "sitemaps": bool,
        "traps": bool,
        "check_external": bool,
        "check_assets": bool,
        "render": bool,
        "render_host": list,
        "user_agent": str,
        "allow_private": bool,
        "insecure": bool,
        "proxy": str,
        "header": list,
        "cookie": list,
        "auth": str,
    },
    "import": {
        "base_url": str,
        "exclude": list,
        "format": str,
        "strict": bool,
        "id_column": str,
        "text_column": list,
        "title_column": str,
        "url_column": str,
        "check_assets": bool,
    },
    "extract": {"content": list, "drop": list},
    "dedup": {"threshold": float, "shingle": int},
    "pagerank": {"damping": float, "tol": float},
    "search": {"k": int, "model": str, "static_weight": float},
}
_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list of texts",
}


def option_names(section: str) -> set[str]:
    return set(_SECTIONS[section])


def read_settings(path: Path) -> tuple[dict[str, Any], Settings]:
    """Return the general settings of a file and its sections. A missing file sets nothing."""
    if not path.exists():
        return {}, {}
    try:
        content = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    sections = {name: value for name, value in content.items() if isinstance(value, dict)}
    general = {name: value for name, value in content.items() if name not in sections}
    for name in general:
        homes = [section for section, types in _SECTIONS.items() if _key(name) in types]
        if homes:
            raise InputError(f"{path}: `{name}` belongs under [{homes[0]}].")
    return _checked(general, _GENERAL, str(path)), checked_settings(sections, str(path))


def checked_settings(settings: Mapping[str, Mapping[str, Any]], where: str = "settings") -> Settings:
    for section in settings:
        if section not in _SECTIONS:
            raise InputError(f"{where}: there is no section [{section}]. {_hint(section, _SECTIONS)}")
    return {name: _checked(values, _SECTIONS[name], f"{where}, [{name}]") for name, values in settings.items()}


def with_options(settings: Settings, section: str, options: Mapping[str, Any]) -> Settings:
    """Return `settings` with a call's own options on top. An option of None was not given."""
    given = _checked({key: value for key, value in options.items() if value is not None}, _SECTIONS[section], section)
    return settings | {section: settings.get(section, {}) | given}


def _key(name: str) -> str:
    return name.replace("-", "_")


def _checked(values: Mapping[str, Any], types: dict[str, type], where: str) -> dict[str, Any]:
    checked = {}
    for name, value in values.items():
        expected = types.get(_key(name))
        if expected is None:
            raise InputError(f"{where}: there is no setting `{name}`. {_hint(_key(name), types)}")
        if isinstance(value, Path):
            value = str(value)
        if expected is list and isinstance(value, str | tuple):
            value = [value] if isinstance(value, str) else list(value)
        elif expected is float and type(value) is int:
            value = float(value)
        is_right = isinstance(value, expected) and isinstance(value, bool) == (expected is bool)
        if not is_right or (expected is list and not all(isinstance(item, str) for item in value)):
            raise InputError(f"{where}: `{name}` must be {_TYPE_NAMES[expected]}.")
        checked[_key(name)] = value
    return checked


def _hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), 1)
    return f"Did you mean `{close[0]}`?" if close else f"Choose from: {', '.join(known)}."
