"""People, time, hazards and the ledger. Knows no demography and no disease."""
