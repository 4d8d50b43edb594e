"""Users' names, made safe for other languages."""

import re


def identifier(name: str) -> str:
    """Letters, digits and underscores only. The prefix keeps it from being a keyword."""
    return "charz_" + re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
