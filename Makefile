# make demo | test | lint | install. The first three set up all that they need.
include csrc/library.mk
