"""Where `Sender` used to be."""

from sir_xl.coursework.sites import Sender as Sender
