"""Cell values in; rows or an error string out."""
