"""How kernels are compiled and run, for every part that has them."""
