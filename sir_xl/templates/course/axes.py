"""The names of the axes that several lessons' charts share."""

DAYS = "Time (days)"
YEARS = "Time (years)"
PEOPLE = "Number of people"
SUSCEPTIBLE = "Susceptible people, S"
INFECTIOUS = "Infectious people, I"
