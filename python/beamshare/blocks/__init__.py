"""GNU Radio blocks, each configured from a Setup."""
