"""``method="texture"``: fill wide holes by exemplar-based texture synthesis."""
