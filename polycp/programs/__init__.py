"""What is to be solved: quadratic modules, ideals, moment sequences, and programs over them."""
