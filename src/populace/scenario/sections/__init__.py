"""The keys of each section. Every run imports these, so they import no capability's code."""
