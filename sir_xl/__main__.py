"""Lets `python -m sir_xl` stand for the `sir-xl` command."""

from sir_xl.cli import main

raise SystemExit(main())
