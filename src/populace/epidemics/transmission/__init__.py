"""From contacts and seeds to infections."""
