"""Values by coded dimensions, as Eurostat and other SDMX publishers issue them."""
