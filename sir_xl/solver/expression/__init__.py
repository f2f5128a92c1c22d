"""The formula language: reading, printing, evaluating and transforming formulas.

It knows nothing of epidemics. A formula is a tree of `Node`s. Read the modules in this order:

- `ast` defines the tree, and `operators` is the table of what each kind of node does. It also
  explains how to add a function to the language.
- `lexer` and `parser` turn text into a tree, and `printer` turns a tree back into text.
  `fraction_signs` reads characters such as ½.
- `evaluation` works a tree out once, and `codegen` writes it as Python code for inner loops.
- The rest make new trees from a tree: `derivative` (with `derivative_rules`) differentiates it,
  `interval` bounds it, `polynomial` multiplies it out, and `cancellation` guards its digits.
"""
