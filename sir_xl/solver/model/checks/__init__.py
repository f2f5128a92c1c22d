"""Finds what a model that can be read may still have wrong.

Three modules refuse a model: `errors` for a backward flow or a test for one instant, `calendar` for
dates that are mixed with day numbers, and `typed_fractions` for a 1/7 that the sheet made a date.

The rest only write notes, which never change a result. Start with `notes`, which lists them all.
It draws on `rates` for slips in a rate, and on `populations` for an N that counts the wrong people.
That asks `species` which compartments are not the hosts.
"""
