"""Where people go from home: schools, workplaces, venues and buses."""
