"""Case files, tables, series and other tools' formats."""
