"""Results as tables of plain text. Escape the cells to show them."""
