"""From what was typed to a draft, in which every word has its meaning."""
