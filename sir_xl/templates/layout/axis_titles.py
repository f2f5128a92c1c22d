"""Holds the titles of the axes that several sheets' charts share."""

DAYS = "Time (days)"
YEARS = "Time (years)"
PEOPLE = "Number of people"
SUSCEPTIBLE = "Susceptible people, S"
INFECTIOUS = "Infectious people, I"
