"""What every part of the solver shares. Nothing here knows about models.

`table`, `series` and `estimates` have the types that go in and come out, and `errors` the
exceptions. `checks`, `times` and `dates` vet arguments. `limits` and `budget` keep a call from
taking too long, and `cache` keeps recent work.
"""
