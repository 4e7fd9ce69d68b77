"""A study for people: sentences, tables, plots, the page that holds them, and exports."""
