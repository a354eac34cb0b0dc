"""Text, tables and figures as files for people: pages, LaTeX, Markdown and CSV."""
