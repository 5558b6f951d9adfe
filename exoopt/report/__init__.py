"""Terminal tables, plots, pages and workbooks."""
