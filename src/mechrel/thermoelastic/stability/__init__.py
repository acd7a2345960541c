"""What linear theory leaves out: the effect of the deformation on the stresses, and buckling."""
