"""From statistics to rates, and the life events that follow them."""
