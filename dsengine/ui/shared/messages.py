"""The reader's and the engine's messages, as the dashboard shows them."""

from dsengine.core.advice import worded
from dsengine.core.errors import InputError
from dsengine.report.text import escape_markdown


def on_screen(message: str | InputError) -> str:
    """As Markdown, without the hints for Python and the command line."""
    text = message.message if isinstance(message, InputError) else message
    return escape_markdown(worded(text, "screen"))
