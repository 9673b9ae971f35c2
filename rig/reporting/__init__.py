"""An analysis in words, tables and pictures: for the terminal, and as a report in HTML or PDF."""
