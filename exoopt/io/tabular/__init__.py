"""Tables, series and weather, from files as people save them."""
