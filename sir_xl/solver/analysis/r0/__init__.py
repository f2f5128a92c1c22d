"""Works out R0 and the other thresholds of any model, by the next-generation matrix.

The mathematics is apart from the inference of who is infected. Read in this order:

1. `next_generation`: the matrices F and V, and R0 from them.
2. `disease_free`: the disease-free equilibrium, at which they are taken.
3. `thresholds`: each metric that is made from those two.
4. `inference/`: how the infected, the new infections and the protected are found from the flows.
   The modules above learn all of that from one function, `infer_structure`.
5. `working`: the steps, laid out for a user to check, with rates as they were typed.

The terms are those of two papers:

- van den Driessche and Watmough (2002), Reproduction numbers and sub-threshold endemic equilibria
  for compartmental models of disease transmission, Mathematical Biosciences 180:29.
- Diekmann, Heesterbeek and Roberts (2010), The construction of next-generation matrices for
  compartmental epidemic models, Journal of the Royal Society Interface 7:873.
"""
