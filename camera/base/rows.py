"""Labelled rows for a person: in a terminal, on the page or in Jupyter."""

import html
from collections.abc import Mapping


def shown_rows(rows: Mapping[str, object]) -> list[tuple[str, str]]:
    """Those that have a value."""
    return [(label, str(value)) for label, value in rows.items() if value not in (None, "")]


def html_table(rows: Mapping[str, object]) -> str:
    cells = "".join(
        f'<tr><th style="text-align:left">{html.escape(label)}</th>'
        f'<td style="text-align:left">{html.escape(value)}</td></tr>'
        for label, value in shown_rows(rows)
    )
    return f'<table class="tex2jax_ignore mathjax_ignore">{cells}</table>'
