"""A printed result: a section without its figures, as plain text or as HTML for a notebook."""

import html
import textwrap

import pandas as pd

from dsengine.report.parts import Section, Table, Text

WIDTH = 100
GAP = "  "


def plain_text(section: Section) -> str:
    text, gap = f"{_wrapped(section.title)}\n{'=' * min(len(section.title), WIDTH)}", "\n\n"
    for part in section.written(row_numbers=True):
        if isinstance(part, Text):
            text += gap + _wrapped(f"Warning: {part.text}" if part.look == "warning" else part.text)
        elif isinstance(part, Table):
            lines = [f"{part.title}:", *_table_lines(part.shown), _wrapped(part.caption)]
            text += gap + "\n".join(lines).strip()
        gap = "\n" if isinstance(part, Text) and part.look == "heading" else "\n\n"
    return text


def notebook_html(section: Section) -> str:
    blocks = [f"<h4>{html.escape(section.title)}</h4>"]
    for part in section.written(row_numbers=True):
        if isinstance(part, Text):
            text = html.escape(part.text)
            looks = {"lead": "<b>{}</b>", "heading": "<b>{}</b>", "warning": "<b>Warning:</b> {}"}
            blocks.append(f"<p>{looks.get(part.look, '{}').format(text)}</p>")
        elif isinstance(part, Table):
            blocks.append(f"<p><b>{html.escape(part.title)}</b></p>")
            blocks.append(part.shown.to_html(index=False, border=0, escape=True))
            blocks.append(f"<p><small>{html.escape(part.caption)}</small></p>")
    # These classes keep a notebook from reading a $ in the user's text as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False)


def _table_lines(shown: pd.DataFrame) -> list[str]:
    """No column is ever hidden. A wide table goes on below, with its first column again."""
    first, *others = (_padded([name, *cells]) for name, cells in shown.items())
    panels = [first]
    for column in others:
        if panels[-1] is not first and len(GAP + panels[-1][0] + GAP + column[0]) > WIDTH:
            panels.append(first)
        panels[-1] = [left + GAP + right for left, right in zip(panels[-1], column, strict=True)]
    return [GAP + line.rstrip() for panel in panels for line in panel]


def _padded(cells: list[object]) -> list[str]:
    texts = [str(cell) for cell in cells]
    return [text.ljust(max(map(len, texts))) for text in texts]
