"""Components, flowsheets, units and results: what every other layer stands on."""
