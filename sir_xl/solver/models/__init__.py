"""Any compartment model, given as flows whose rates are text."""
