"""From a country's published figures to targets for its society."""
