"""The bundled cases: data only."""
