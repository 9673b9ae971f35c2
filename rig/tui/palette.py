"""The TUI's colours. Each has one meaning, and none carries a meaning alone."""

from textual.theme import Theme

MEASURED = "#ffb454"
MODEL = "#59c2ff"
GOOD = "#7fd962"
BAD = "#f26d78"
QUIET = "#8a96a3"
TEXT = "#d9dee5"

THEME = Theme(
    "instrument",
    primary=MODEL,
    secondary="#3a4654",
    accent=MEASURED,
    foreground=TEXT,
    background="#0d1117",
    surface="#0d1117",
    panel="#1b2430",
    success=GOOD,
    error=BAD,
)
