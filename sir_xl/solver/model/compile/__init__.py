"""From a draft to a System: groups written out, names resolved and terms paired into flows."""
