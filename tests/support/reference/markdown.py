"""Writing Markdown."""


def table_of(headings, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    lines.insert(1, "|---" * len(headings) + "|")
    return "\n".join(lines)


def sentence(text):
    """On one line, with a capital, and with nothing that Markdown would take for its own."""
    text = " ".join(text.split()).replace("*", "\\*").replace("|", "\\|")
    return text[:1].upper() + text[1:]
