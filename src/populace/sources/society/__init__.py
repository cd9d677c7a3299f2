"""Households, schools, work, attainment and vaccination, by country and year."""

from populace.sources.society import attainment, employment, households, world_bank

SOURCES = (
    households.SIZES,
    world_bank.ENROLMENT,
    employment.EMPLOYMENT,
    attainment.ATTAINMENT,
    world_bank.VACCINATION,
)
