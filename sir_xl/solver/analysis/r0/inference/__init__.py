"""Infers, from a model's flows, the facts that the next-generation method takes as given.

Van den Driessche and Watmough (2002) leave it to the modeller to say which compartments are
infected, which flows are new infections, and what the disease-free state is. A user of a
spreadsheet types only flows or equations, so this package works those out. It is all behind one
function, `structure.infer_structure`.

How the infected are found
--------------------------
1. `declarations`: if values has a row "infected compartments", those are the infected.
2. `normal_form`: the flows are rewritten in one form, so that it does not matter whether they were
   typed as a table or as equations. Each rate is evaluated at trial states (`probing`) to learn
   which compartments drive it, as I drives beta*S*I/N. `flows` has the words for what is learnt.
3. `transmission`: a graph is drawn in which a compartment leads to those that its people move to
   by themselves, and to those whose inflow it drives. A cycle is a candidate if a contact that it
   drives enters it from outside.
4. `lookalikes`: cycles that only look like an infection are dropped: logistic growth, predators,
   what spreads only among cases, protection that spreads by imitation, and what is declared
   protected. Where the equations fit either meaning a compartment's name decides (`naming`), and
   the user is told so.
5. `infected`: the compartments on the remaining cycles, or on a way between them, are the infected.
   The flows that enter them from the uninfected are the new infections. `births` finds the
   infected births, which are new infections too if that is declared, or if there are no others.
6. `life_cycle` checks the result: taking the infected away must not wipe out a population that
   could live without them. If it does, the steps are taken again without that population.

Take SEIRS. The flow beta*S*I/N into E is driven by I, which gives the edge I -> E. People move by
themselves along E -> I, I -> R and R -> S. There is no edge S -> E, because nobody makes that move
without I. The only cycle is E -> I -> E, so E and I are the infected, and S to E is new infection.

What else is inferred
---------------------
`uninfected` says who is wholly susceptible, who is protected, and who is absent without infection.
`disease_free_system` has the equations that are left then. `per_case` finds the factor of each
rate that is the share of people still susceptible.

These rules take no new special cases. A model that they misread is settled by a declaration.
"""
