"""What the keys of every capability are made of. Every run imports these, so they are light."""
