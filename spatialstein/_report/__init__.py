"""What all results share: their bases, their text, figures, interactive maps and HTML."""
