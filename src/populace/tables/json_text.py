"""JSON files, whatever they hold."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from populace.errors import InputError

# An escaped backslash and a whole pair are matched first, so that only a lone half is left.
_SURROGATES = re.compile(
    r"\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(\\ud[89a-f][0-9a-f]{2})", re.IGNORECASE
)


def parse_json(
    text: str,
    path: Path,
    remedy: str,
    *,
    objects: Callable[[list[tuple[str, Any]]], object] | None = None,
) -> Any:
    """Half of a surrogate pair is valid JSON but no text, and becomes the replacement character."""
    text = _SURROGATES.sub(
        lambda found: "\N{REPLACEMENT CHARACTER}" if found[1] else found[0], text
    )
    try:
        return json.loads(text, object_pairs_hook=objects)
    except json.JSONDecodeError as error:
        cause = f"this JSON is damaged or cut short ({error.msg})"
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(cause, remedy, file=path, place=place) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON is damaged ({error})", remedy, file=path) from None
