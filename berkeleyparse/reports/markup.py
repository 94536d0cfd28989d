"""Text from a model or a user, made safe for HTML and SVG."""

from __future__ import annotations

import json
from html import escape
from typing import Any

from berkeleyparse.trees.layout import printable


def text(value: str) -> str:
    """For an element's content or a quoted attribute."""
    return escape(printable(value))


def script_data(value: Any) -> str:
    """JSON for a ``<script>`` element. It has no ``<``, so nothing in it can end the element."""
    return printable(json.dumps(value, ensure_ascii=False, separators=(",", ":"))).replace("<", "\\u003c")
